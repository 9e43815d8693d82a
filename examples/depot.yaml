# The drones of fleet.yaml, with working hours and a depot whose packs and people are counted.
format_version: 2
depots:
  - {name: pharmacy, position: {x: 0, y: 0}, batteries: {x500: 4}, chargers: 2, loaders: 1}
drones:
  - {name: alpha, profile: x500, pad: [0, 0], hours: ["08:00-12:00", "12:30-17:00"]}
  - {name: bravo, profile: x500, pad: [15, 0], hours: ["08:00-17:00"]}
  - {name: carrier, profile: flycart_30, pad: [0, 30], hours: ["08:05-12:00"]}
