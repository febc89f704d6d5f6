"""The simulator: a `heart` plays `rhythms`, and `drawing` turns what it did into a signal, with a patient's `waves`."""
