# From Nishira et al., Drones 2023, 7(5), 320. A leg takes distance / speed, as in that paper.
format_version: 1
name: ar_drone_2
description: Parrot AR.Drone 2.0, as in the paper
empty_mass_kg: 0.49
max_payload_kg: 0.2
speed:
  model: thrust
  empty_mps: 5
  stall_payload_kg: 0.25
