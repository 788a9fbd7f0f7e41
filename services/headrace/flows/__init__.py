"""Flows at ungauged reaches."""
