"""The dp backend for missions of several trips."""
