"""Beat matching, metrics, and the tests of the signal stages."""
