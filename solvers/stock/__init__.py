"""The parts that work only for `draw` and `served`, on the soft count of missed keys."""
