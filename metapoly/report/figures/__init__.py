"""Figures in black and grey. This package alone imports matplotlib."""
