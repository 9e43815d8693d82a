"""The queue of parcels: its rules and its state file. It needs no ROS."""
