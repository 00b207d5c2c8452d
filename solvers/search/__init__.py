"""From a relaxation to schedules: rounding, diving, branching and moves."""
