"""The nodes that fly the planner's trips: px4_bridge and gazebo_bridge."""
