# The plan for the parcels that are queued. Each is in one trip or in unserved.

# error_code
uint16 NONE=0
uint16 NO_PLAN=1  # the parcels cannot be served together under the reload rule
uint16 SOLVER_FAILED=2

std_msgs/Header header  # the stamp is when the solve began
uint64 revision         # grows with every change of the queue, the parameters or the wind

string status  # "optimal" when proven for the objective, "feasible", or "failed"
bool provisional  # the solve goes on, and a final mission of this revision or a later one follows
uint16 error_code
string error_msg

string profile
string backend
string objective
string reload
Wind wind
Waypoint depot
float64 origin_latitude  # WGS 84 degrees of the frame's zero; NaN without an origin
float64 origin_longitude
float64 origin_altitude_m

float64 total_time_s   # from the start to the last landing, reloads included
float64 lower_bound_s  # a true bound on total_time_s; NaN where none is known
float64 total_distance_m
float64 reload_time_s  # on the ground between two trips
float64 solve_time_s

Trip[] trips
DeliveryStatus[] unserved  # parcels that no trip holds, each with its reason
string[] warnings

uint32 zones_read     # no-fly zones in the file
uint32 zones_applied  # those that touch this mission
string zones_summary  # a sentence: how many were set aside, and why

# Time zero, on the planner's clock. With no times and no fleet it is zero, and times count from the
# first take-off.
builtin_interfaces/Time start
float64 weighted_lateness_s  # the sum of priority times seconds late

float64 depot_elevation_m  # above sea level, which heights count from; NaN on level ground
