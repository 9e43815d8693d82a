"""A profile from flight logs: logs → flights → their phases → figures, and the error of those."""
