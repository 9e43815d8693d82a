"""The best single trip."""
