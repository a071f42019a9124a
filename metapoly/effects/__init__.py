"""A checked summary becomes an `Estimate`: ρ, its standard error, and notes."""
