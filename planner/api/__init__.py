"""The public functions. `planner` exports them, and imports each on first use."""
