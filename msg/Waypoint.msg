# A point of the route.

# kind
uint8 DEPOT=1
uint8 STOP=2
uint8 CORNER=3  # where the route turns around a no-fly zone, or changes height

string id  # the parcel's, "depot", or empty at a corner
uint8 kind
geometry_msgs/Point position  # ENU metres, on the ground; z is above the depot's
float64 latitude              # WGS 84 degrees; NaN without an origin
float64 longitude
float64 speed_mps             # ground speed to command on the way here; 0 at a trip's start

float64 height_m  # to fly at here, above the depot's ground; NaN for the profile's cruise height
float64 radius_m  # within which to head for the next waypoint; 0 stops here
float64 time_s    # on the way here, without the climb and the descent at a stop
