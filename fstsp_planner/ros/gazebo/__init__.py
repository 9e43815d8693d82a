"""The node that runs Gazebo, and the run of `fstsp gazebo`."""
