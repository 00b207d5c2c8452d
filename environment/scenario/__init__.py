"""What a user states: the horizon, the satellites and the scenario that holds them."""
