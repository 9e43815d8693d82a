# A point of the route.

# kind
uint8 DEPOT=1
uint8 STOP=2
uint8 CORNER=3  # of a detour around a no-fly zone

string id  # the parcel's, "depot", or empty at a corner
uint8 kind
geometry_msgs/Point position  # ENU metres, on the ground
float64 latitude              # WGS 84 degrees; NaN without an origin
float64 longitude
float64 speed_mps             # ground speed to command on the way here; 0 at a trip's start
