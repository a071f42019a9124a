"""A printed table, and any corrections, give a layout."""
