"""Plain types: drones, requests, settings and the plan. Imports nothing else of ours."""
