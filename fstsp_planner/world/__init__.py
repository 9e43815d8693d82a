"""The site, its zones and its terrain, which decide the path of each leg."""
