"""Renders results: terminal, JSON, CSV and workbook."""
