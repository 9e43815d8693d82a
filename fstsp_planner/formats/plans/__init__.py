"""A plan as data: JSON, CSV and GeoJSON."""
