# The same kind of content as requests.csv, with units beside the masses.
depot: {latitude: 47.397742, longitude: 8.545594}
deliveries:
  - {id: blood samples, latitude: 47.39861, longitude: 8.54702, mass: 350 g}
  - {id: spare battery, latitude: 47.39688, longitude: 8.54741, mass: 0.6 kg}
  - {id: keys, latitude: 47.39705, longitude: 8.54377, mass: 40 g}
  - {id: insulin, latitude: 47.39893, longitude: 8.54415, mass: 120 g}
