# The made-up drone that `make gazebo` flies. It has the figures of x500, and its climbs slow down
# with the load, as they do for a drone that has no more thrust than its speed law says.
format_version: 3
name: gz_quad
description: A 2 kg quadcopter, as Gazebo builds it from this profile
empty_mass_kg: 2
max_payload_kg: 1.5
speed:
  model: thrust
  empty_mps: 12
  stall_payload_kg: 2
  max_mps: 12
flight:
  cruise_height_m: 30
  drop_height_m: 5
  climb_mps: 3
  climb_model: thrust
  descent_mps: 1.5
  acceleration_mps2: 3
  acceptance_radius_m: 1
  release: lowered
  mechanism: gripper
  release_time_s: 2
  reload_time_s: 60
battery:
  endurance_empty_s: 1500
  endurance_full_s: 720
  reserve_fraction: 0.2
  charge_time_s: 3600  # Assumed: charging at 1C. Measure your own charger.
