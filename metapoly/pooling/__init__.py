"""Estimates and variances become pooled results and diagnostics."""
