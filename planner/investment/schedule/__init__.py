"""What to buy in which year."""
