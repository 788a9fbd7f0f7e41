"""Runs a fitted model on: through the weather so far, then through each member of a forecast."""
