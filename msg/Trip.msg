# One flight from the depot and back.

string[] stops  # the parcels' ids in delivery order
float64 start_s  # take-off, from the mission's first take-off
float64 time_s
float64 distance_m
Waypoint[] waypoints  # the depot, every corner and stop, and the depot again
Leg[] legs
