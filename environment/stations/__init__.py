"""The ground stations: what describes one, and the files that list them."""
