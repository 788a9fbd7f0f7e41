"""Runs as OGC API Features, as files and as a STAC catalog."""
