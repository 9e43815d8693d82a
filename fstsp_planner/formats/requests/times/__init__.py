"""Windows, ready times and service times, as seconds from the mission's start."""
