"""Gives trips their take-offs: apart in the air, and in turn at the depot."""
