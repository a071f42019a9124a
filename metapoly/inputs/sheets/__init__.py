"""Spreadsheets, read into the same studies as a study file holds.

A `Reading` is the whole plan for a sheet, as plain data. `detect` completes a partial one from the
headings. `apply` follows a complete one, and never looks at what a heading says. `checks` finds
evidence against a reading, and offers changes to it.
"""
