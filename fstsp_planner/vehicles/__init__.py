"""One package for each kind of vehicle that can fly a trip."""
