"""Beat matching, metrics and cross-validation."""
