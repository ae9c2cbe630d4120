"""Networks from other programs, as editable models."""
