"""The planner node, and the process that solves for it."""
