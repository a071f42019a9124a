"""The public functions and results. Use them from `metapoly` itself."""
