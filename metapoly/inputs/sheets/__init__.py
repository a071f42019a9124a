"""Spreadsheets, read into the same tree of text as a YAML file.

`guess` turns a sheet's cells and its author's options into a `Reading`, and is the only place that
looks at the names of columns. `apply` follows a reading, and decides nothing.
"""
