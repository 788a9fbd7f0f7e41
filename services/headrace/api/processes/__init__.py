"""OGC API Processes 1.0: descriptions, execution, jobs and callbacks."""
