"""Plans and profiles as PNG and SVG."""
