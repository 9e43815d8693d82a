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

# What to load next, as the last final mission has it. It may change until the trip is taken.
string[] next_stops                      # in delivery order; empty if there is nothing to load
builtin_interfaces/Time next_load_start  # on the planner's clock; zero means as soon as it is free
builtin_interfaces/Time next_takeoff
string next_battery                      # the pack to put in, if the depot counts them
