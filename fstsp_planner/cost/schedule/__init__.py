"""Missions with times or several drones: who takes off when, and how they keep apart."""
