# A uniform wind, as a weather report gives it.

float64 speed_mps
float64 from_deg  # where it blows from, clockwise from north: 270 is a west wind
