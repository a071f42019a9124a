"""Two extractions of one review, difference by difference."""
