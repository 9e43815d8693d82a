"""From a plan to MAVLink mission items, and the link that takes them to an autopilot."""
