"""A Lagrangian bound on one trip, over ng-routes."""
