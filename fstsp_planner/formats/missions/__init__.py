"""A trip for an autopilot, a ground station or a simulator."""
