"""What the names of columns and keys mean."""
