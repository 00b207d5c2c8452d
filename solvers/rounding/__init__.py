"""From a fractional solution to a schedule: rounding a pass, fixing passes and diving."""
