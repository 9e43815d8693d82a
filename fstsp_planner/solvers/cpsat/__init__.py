"""The CP-SAT backend."""
