"""No-fly zones: which touch a mission, their shapes in its frame, and the ways around them."""
