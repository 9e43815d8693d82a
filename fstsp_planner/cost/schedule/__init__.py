"""The drones and the parcels' times as arrays, and the clock of a trip."""
