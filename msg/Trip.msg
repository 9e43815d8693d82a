# One flight from the depot and back.

string[] stops  # the parcels' ids in delivery order
float64 start_s  # take-off, from the mission's start
float64 time_s
float64 distance_m
Waypoint[] waypoints  # the depot, every corner and stop, and the depot again
Leg[] legs

string drone      # empty means the only one
float64 raised_m  # above its profile's cruise height, to keep apart from other drones

float64 load_start_s  # when its loading starts, from the mission's start
string battery        # the pack that flies it; empty unless the depot counts its packs
float64 start_charge  # at take-off, 0 to 1
