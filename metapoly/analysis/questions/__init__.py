"""Questions about a reading, from its values and its result. Each choice is tried out."""
