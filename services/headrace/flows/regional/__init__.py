"""The `regional-fdc` process."""
