# One drone, and the trip that it has out.

string name     # empty for the only drone of a planner with no fleet
string profile
geometry_msgs/Point pad  # ENU metres
bool in_service
string bridge_prefix  # of its bridge's dispatch, end_trip and vehicle_pose, such as "alpha/"

string trip_id  # empty while none is out
Trip trip
uint8 stage                    # one of ReportTrip's
builtin_interfaces/Time start  # the trip's times count from this, on the planner's clock
float64 delay_s                # it runs so much later than those times; negative if earlier
