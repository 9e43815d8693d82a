"""The best set of trips."""
