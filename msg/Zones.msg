# The no-fly zones that apply to the mission.

std_msgs/Header header
Zone[] zones
