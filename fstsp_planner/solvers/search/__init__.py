"""Good plans without proof, for both backends."""
