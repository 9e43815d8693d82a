# One pack of a depot that counts its batteries.

string name
string profile  # of the drones that it fits
float64 charge  # 0 to 1, as the planner expects it to be now
string drone    # whose trip has it; empty while it is at the depot

# When it is on a charger, now or next, on the planner's clock. Zero if no charging is planned.
builtin_interfaces/Time charge_start
builtin_interfaces/Time charge_end
