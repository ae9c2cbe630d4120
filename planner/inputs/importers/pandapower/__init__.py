"""Reads the files that pandapower saves, without pandapower."""
