format_version: 2
name: courier
empty_mass_kg: 3.7
max_payload_kg: 0.75
speed:
  model: constant
  mps: 10
flight:
  cruise_height_m: 40
  max_height_m: 110
  corner_radius_m: 4
  takeoff_mps: 2
  landing_mps: 0.6
  takeoff_lag_s: 3.5
  liftoff_lag_s: 2.5
  landing_lag_s: 4.5
battery:
  endurance_empty_s: 1100
  endurance_full_s: 850
