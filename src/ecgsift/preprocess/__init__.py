"""Filters, resampling, gaps and signal quality."""
