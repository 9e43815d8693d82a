"""What Gazebo shows and simulates, as SDF: the world, the drones, the parcels and the ground."""
