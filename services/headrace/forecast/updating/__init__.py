"""Corrects a forecast with the flows observed up to its issue time."""
