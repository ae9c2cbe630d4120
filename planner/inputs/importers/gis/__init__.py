"""Turns the layers of a geographic information system into a network."""
