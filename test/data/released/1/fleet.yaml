format_version: 1
drones:
  - {name: alpha, profile: x500, connect: "udpin://127.0.0.1:14540"}
  - {name: bravo, profile: profile.yaml, pad: [20, 0], available_from_s: 30, available_until_s: 7200}
