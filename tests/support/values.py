import numpy as np

from satqkd.operations.planning.values import IndexValue


def index_value(grid):
    """A planner's soft minimum, for stores that hold nothing and expect nothing later."""
    weights, rows = grid.instance.weights, grid.num_checkpoints
    shares, per_key = np.tile(weights, (rows, 1)), 1 / np.where(weights > 0, weights, np.inf)
    return IndexValue(0 * shares, shares, np.full(rows, 5.0), np.ones(rows), per_key)
