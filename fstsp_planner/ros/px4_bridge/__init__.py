"""The node that flies the planner's trips in PX4."""
