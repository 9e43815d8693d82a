"""Iterated local search on one trip."""
