"""The first step in reading a sheet: from a file format to rows of text."""
