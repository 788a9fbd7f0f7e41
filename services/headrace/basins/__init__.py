"""Terrain, the river network and watersheds."""
