"""Text, JSON, CSV, figures and HTML. Nothing here works out a result."""
