"""What faults do to loads: damage functions, the sweep, and the indices."""
