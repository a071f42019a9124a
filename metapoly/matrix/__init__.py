"""Latent correlations from raw data: all pairs are summarised, then go through the same core."""
