# Three drones at one depot. A pad is metres east and north of it.
format_version: 1
drones:
  - {name: alpha, profile: x500, pad: [0, 0], connect: "udpin://127.0.0.1:14540"}
  - {name: bravo, profile: x500, pad: [15, 0], connect: "udpin://127.0.0.1:14541"}
  - {name: carrier, profile: flycart_30, pad: [0, 30], available_from_s: 300}
