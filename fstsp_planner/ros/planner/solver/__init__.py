"""The process that solves beside the node, and what passes between the two."""
