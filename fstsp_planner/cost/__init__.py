"""What a route costs in time, load and charge, and the evaluator that checks a solution."""
