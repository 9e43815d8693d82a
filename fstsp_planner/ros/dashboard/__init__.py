"""The node `dashboard`: the operator's page for a running planner."""
