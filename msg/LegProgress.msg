# A leg that has been flown, up to and including the release at its end.
# Actual times are by the vehicle's clock, and NaN where the link was down.

std_msgs/Header header
string trip_id
uint32 index  # of the leg in its trip
string from_id
string to_id

float64 expected_time_s
float64 actual_time_s
float64 expected_arrival_s  # the leg's end, from the arming for this trip
float64 actual_arrival_s

string drone  # empty means the only one
