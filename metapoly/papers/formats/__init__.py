"""Each file format becomes printed tables and a citation. Nothing after this knows the format."""
