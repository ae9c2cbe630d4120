"""Forecast reliability and the repair decision, after Aldhubaib (2018)."""
