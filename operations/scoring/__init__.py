"""What a given schedule yields: under other weather, as finite keys, and between pairs."""
