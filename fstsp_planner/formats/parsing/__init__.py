"""What every reader shares: bytes to text, text to trees, and numbers as people write them."""
