"""Mission design: rolling horizons and sweeps."""
