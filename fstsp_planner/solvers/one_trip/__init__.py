"""The best single trip: local search, a Lagrangian bound, and the search that it prunes."""
