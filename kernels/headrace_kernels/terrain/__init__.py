"""The chunked terrain engine: voids, fill, directions, flats and accumulation."""
