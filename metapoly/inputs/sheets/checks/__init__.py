"""Evidence against a reading, as doubts that each offer changes to it."""
