"""Where the satellite, the Sun and the stations are, and when they can see each other."""
