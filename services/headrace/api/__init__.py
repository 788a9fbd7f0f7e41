"""OGC API Processes: pygeoapi's documents and our own job handling behind Flask routes."""
