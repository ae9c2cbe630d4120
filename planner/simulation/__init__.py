"""Sequential Monte Carlo simulation, event by event."""
