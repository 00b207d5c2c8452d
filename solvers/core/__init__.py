"""What every solve goes through: the run, the registry, and compiling."""
