"""A Lagrangian bound on several trips, over ng-routes."""
