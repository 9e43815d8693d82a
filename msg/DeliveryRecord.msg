# A parcel that the planner holds, as list_deliveries gives it.

DeliveryRequest request
uint8 state  # one of DeliveryStatus's states

# Why the mission leaves out a queued parcel, LATE or UNCONFIRMED: one of DeliveryStatus's codes.
uint16 error_code
string error_msg

string drone  # that has it, or is planned to; empty means the only one

# The release, on the planner's clock: as reported for a delivered parcel, and otherwise as expected
# if no trip is held up. Zero where it is not known.
builtin_interfaces/Time delivery_time
float64 late_s  # by which that is after the request's latest
