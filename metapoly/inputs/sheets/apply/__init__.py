"""Following a reading: from rows to studies. No meaning is decided here."""
