# One parcel to deliver. The same id again updates it, until it is dispatched.

string id

# Give either a position or a latitude and longitude, and leave the other at zero.
geometry_msgs/Point position  # ENU metres in the planner's frame; z is not used
float64 latitude              # WGS 84 degrees; the planner needs its origin parameter
float64 longitude

float64 mass_kg
