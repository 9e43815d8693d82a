"""The drone, the deliveries, the cost of a leg and the plan. Imports nothing else of ours."""
