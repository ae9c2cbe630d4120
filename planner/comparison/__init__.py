"""The same question asked of several cases: side by side, by regret, and by sensitivity."""
