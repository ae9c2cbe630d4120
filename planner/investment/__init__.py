"""What to buy in which year, and which transfer switch is worth its price."""
