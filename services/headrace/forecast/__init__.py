"""Flood forecasts: where, when and how badly each river will flood."""
