"""Spreadsheets, read into the same tree of text as a YAML file."""
