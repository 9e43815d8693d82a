"""Drones in Gazebo: the world that they fly in, its process, and the bridge's side of it."""
