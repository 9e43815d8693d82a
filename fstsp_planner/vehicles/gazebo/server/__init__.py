"""The Gazebo server, with the drones' flight controllers inside it.

It runs in Gazebo's own Python, which cannot share a process with numpy or rclpy. So it imports only
the standard library, Gazebo's bindings, and modules of this package that do the same.
"""
