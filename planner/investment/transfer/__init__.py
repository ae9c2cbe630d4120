"""Which transfer switch, at which tie."""
