format_version: 3
name: careful
empty_mass_kg: 2
max_payload_kg: 1.2
speed:
  model: thrust
  empty_mps: 14
  stall_payload_kg: 2
  thrust_reserve_fraction: 0.1
flight:
  climb_model: thrust
