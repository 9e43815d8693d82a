"""The best mission with times or several drones."""
