"""The dp backend: labelling algorithms, pruned by the bounds."""
