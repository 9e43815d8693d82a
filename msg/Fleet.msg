# The planner's drones, followed by any other that still has a trip out.

std_msgs/Header header
DroneState[] drones
Battery[] batteries  # empty unless the fleet's depot counts them
