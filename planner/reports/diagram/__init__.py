"""The one-line diagram: where things go, which labels fit, and what is drawn."""
