"""The ground: its heights in the local frame, and how each leg is flown over it."""
