"""Proposing a reading. This is the only place that looks at the names of columns."""
