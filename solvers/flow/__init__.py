"""Flow through the time-expanded network."""
