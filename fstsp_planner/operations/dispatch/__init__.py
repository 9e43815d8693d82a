"""Takes trips from the planner, puts them on a vehicle, and reports what became of them."""
