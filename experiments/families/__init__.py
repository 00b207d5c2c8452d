"""Seeded families of instances, to compare and tune on."""
