"""From labelled data sets to cross-validated, registered models."""
