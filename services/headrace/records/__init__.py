"""River records and their duration curves."""
