# From Nishira et al., Drones 2023, 7(5), 320. A leg takes distance / speed, as in that paper.
format_version: 1
name: skylift
description: SkyDrive SkyLift, as in the paper
empty_mass_kg: 55
max_payload_kg: 27
speed:
  model: thrust
  empty_mps: 10
  stall_payload_kg: 30
