"""Single faults on a network with closed loops."""
