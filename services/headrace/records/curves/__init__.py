"""The `fdc` process."""
