"""Reads an OpenDSS script, without running anything but its definitions."""
