"""The figures. This package alone imports matplotlib."""
