"""The Lagrangian relaxation of the traffic index: pricing, subgradient steps and the master LP."""
