"""Jobs that outlive the server: their database, and the workers that run them."""
