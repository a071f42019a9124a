"""Following a complete reading, from rows to studies. What a heading says is never used."""
