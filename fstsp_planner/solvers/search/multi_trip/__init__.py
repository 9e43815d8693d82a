"""Large neighbourhood search on missions of several trips."""
