"""Column generation over transfer sequences, and branch-and-price."""
