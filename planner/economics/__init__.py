"""Annuities, growth and present values."""
