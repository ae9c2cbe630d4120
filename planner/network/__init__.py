"""The validated network, its tree as arrays, and scenarios."""
