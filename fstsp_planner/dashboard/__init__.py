"""The operator's page and its server. Nothing here needs ROS."""
