# A made-up drone for PX4's SIH simulator, whose mass never changes. The flight block and
# speed.max_mps follow PX4's defaults. The speed law, the payload and the battery are assumptions.
# PX4's Gazebo model of the same name cannot lift this payload: gz_x500 describes that one.
format_version: 1
name: x500
description: PX4's simulated quadcopter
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
