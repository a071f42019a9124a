"""Seeded simulations of single studies and of whole reviews, on the product's own code."""
