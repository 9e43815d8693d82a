# At a constant 1 m/s, time equals distance, so TSPLIB's published optima apply.
# For a VRPLIB file, set max_payload_kg to its CAPACITY.
format_version: 1
name: unit_speed
empty_mass_kg: 1
max_payload_kg: 100
speed: {model: constant, mps: 1}
