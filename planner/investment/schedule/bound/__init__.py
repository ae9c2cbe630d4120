"""A lower bound on the cost of every schedule, and the prices that come with it."""
