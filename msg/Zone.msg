# A no-fly zone without its margin, in ENU metres. No ring repeats its first corner.

string name
bool keep_inside  # a fence
geometry_msgs/Polygon boundary
geometry_msgs/Polygon[] holes
