# One parcel to deliver. The same id again updates it, until it is dispatched.

string id

# Give either a position or a latitude and longitude, and leave the other at zero.
geometry_msgs/Point position  # ENU metres in the planner's frame; z is not used
float64 latitude              # WGS 84 degrees; the planner needs its origin parameter
float64 longitude

float64 mass_kg

# On the planner's clock. Zero means none, and a latest of now "as soon as possible".
builtin_interfaces/Time earliest  # the window in which the release should begin
builtin_interfaces/Time latest
builtin_interfaces/Time ready     # the parcel is at the depot from then on

float64 priority   # a weight on its lateness; 0 means 1
float64 service_s  # extra time at the stop

bool has_elevation   # needed only for an elevation of exactly 0
float64 elevation_m  # the surveyed ground, above sea level

builtin_interfaces/Time ordered  # when it was ordered; a time in the future acts as ready
