"""Reads models and scenarios from files."""
