# The mass and the stall payload follow from the model's files: four rotors give 34.19 N. The model has
# almost no drag, so only speed.max_mps limits its speed. PX4 holds its height with 0.9 kg, and sinks
# with 1.2 kg. The flight block is PX4's default. The simulated battery ignores the load.
format_version: 3
name: gz_x500
description: PX4's stock x500 model in Gazebo
empty_mass_kg: 2.064
max_payload_kg: 0.9
speed:
  model: thrust
  empty_mps: 97
  stall_payload_kg: 1.425
  thrust_reserve_fraction: 0.14
  max_mps: 12
flight:
  cruise_height_m: 30
  drop_height_m: 5
  climb_mps: 3
  descent_mps: 1.5
  acceleration_mps2: 3
  acceptance_radius_m: 1
  release: lowered
  mechanism: gripper
  release_time_s: 2
  reload_time_s: 60
