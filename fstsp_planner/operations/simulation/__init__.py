"""Days of orders, flown with noise by the node's own queue and dispatchers, with no ROS."""
