"""Limits that hold for files, topics and the action alike."""

MAX_PARCELS = 5_000
MAX_DRONES = 50
MAX_TIME_S = 1e12
MAX_FILE_BYTES = 20_000_000
MAX_ID_CHARACTERS = 256
MAX_STOP_DISTANCE_M = 100_000.0
MAX_ZONE_FILE_BYTES = 100_000_000
MAX_NO_FLY_VERTICES = 2_000_000  # In a file.
MAX_NO_FLY_CORNERS = 12_000  # Within reach, once simplified.
MAX_SOLVER_BYTES = 2_000_000_000
MAX_DEPOT_DISTANCE_M = 30.0  # A vehicle within this distance is at its depot.
FAR_OFF_M = 30.0  # Two elevations of one place that differ by more are named.
SAME_PLACE_M = 1.0  # Two positions of the depot that differ by less are the same.
