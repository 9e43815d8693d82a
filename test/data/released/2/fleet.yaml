format_version: 2
depots:
  - {name: pharmacy, position: {x: 0, y: 0}, batteries: {x500: 3}, chargers: 2, loaders: 1}
drones:
  - {name: alpha, profile: x500, depot: pharmacy, hours: ["08:00-12:00", "12:30-17:00"]}
  - {name: bravo, profile: x500, pad: [15, 0]}
