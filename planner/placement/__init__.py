"""How many devices to buy, of which type, and where."""
