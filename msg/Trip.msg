# One flight from the depot and back.

string[] stops  # the parcels' ids in delivery order
float64 start_s  # take-off, from the mission's start
float64 time_s
float64 distance_m
Waypoint[] waypoints  # the depot, every corner and stop, and the depot again
Leg[] legs

string drone      # empty means the only one
float64 raised_m  # above its profile's cruise height, to keep apart from other drones
