"""Arrays in, stop orders out."""
