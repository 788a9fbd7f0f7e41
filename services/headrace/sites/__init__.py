"""Finding and ranking run-of-river sites."""
