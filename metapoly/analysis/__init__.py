"""Runs a review through estimation and pooling, to one frozen `Findings`."""
