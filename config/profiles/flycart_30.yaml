# Masses, top speed and hover endurance come from second-hand copies of DJI's data sheet.
# Assumptions: the stall, chosen to give the sheet's 15 m/s at full load; the reserve; and the
# whole flight block. This drone does not run PX4, and these times have not been flown.
format_version: 1
name: flycart_30
description: DJI FlyCart 30
empty_mass_kg: 65
max_payload_kg: 30
speed:
  model: thrust
  empty_mps: 20
  stall_payload_kg: 60
  max_mps: 20
flight:
  cruise_height_m: 60
  drop_height_m: 15
  climb_mps: 5
  descent_mps: 3
  acceleration_mps2: 2
  acceptance_radius_m: 1
  release: lowered
  mechanism: gripper
  release_time_s: 20
  reload_time_s: 180
battery:
  endurance_empty_s: 1740
  endurance_full_s: 1080
  reserve_fraction: 0.2
  charge_time_s: 3600  # Assumed: charging at 1C. Measure your own charger.
