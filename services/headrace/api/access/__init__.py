"""Who is asking, and what they may see, upload and name."""
