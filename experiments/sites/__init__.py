"""`site`: which of the candidate stations to build."""
