"""Flying a mission. The modules here read and check what all three folders are given."""
