"""Recordings kept as columns: delimited text, workbooks and arrays."""
