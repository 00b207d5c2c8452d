"""The relaxation: prices and their bound, by subgradient steps or by column generation."""
