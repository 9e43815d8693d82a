"""Lower bounds and reduced-cost fixing, for both backends."""
