"""Speed and size measurements. `make bench` runs them; no test depends on a time."""
