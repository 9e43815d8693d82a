# From one stop to the next, up to and including the release there.

string from_id
string to_id
float64 distance_m    # detours included
float64 payload_kg
float64 speed_mps     # ground speed to command; on a detour in wind, the mean of its waypoints'
float64 airspeed_mps

float64 climb_time_s
float64 cruise_time_s  # distance over speed
float64 acceleration_time_s
float64 descent_time_s
float64 release_time_s
float64 time_s         # the sum of the five above and wait_s

float64 arrival_s         # the leg's end, from the mission's start
float64 battery_fraction  # charge left then; NaN for a profile with no battery block

float64 wait_s        # a hover before the descent, until the window opens
float64 late_s        # by which the release begins after latest_s
float64 late_alone_s  # the same, if this were the only parcel
float64 earliest_s    # the window, from the mission's start
float64 latest_s      # NaN for none

float64 release_height_m  # or the landing's, above the depot's ground; NaN on level ground
