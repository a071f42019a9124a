"""What a paper reports, checked: pydantic models, and readers for YAML and spreadsheets."""
