"""Turns cells, from CSV files, workbooks or DataFrames, into the typed tables of some schema."""
