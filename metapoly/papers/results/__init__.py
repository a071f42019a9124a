"""A printed table and its layout give results, each checked against the table itself."""
