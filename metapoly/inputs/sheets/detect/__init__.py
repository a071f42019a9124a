"""Completing a partial reading from the headings of a sheet and the values below them."""
