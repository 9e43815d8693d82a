"""Readers of no-fly zones."""
