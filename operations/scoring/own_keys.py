"""Fair shares between pairs where each satellite relays only the keys that it sent itself."""

import numpy as np

from ...common.arrays import Floats

_LEAST_DUAL = 1e-7


def usable_by_satellite(sent_keys: Floats, usable_keys: Floats) -> Floats:
    """Satellites × stations. A stock does not say who sent it, so it is split evenly among the satellites.

    A stock below the reserve is made up from each satellite's keys in proportion.
    """
    received = sent_keys.sum(axis=0)
    kept = np.divide(usable_keys, received, out=np.ones(len(received)), where=usable_keys < received)
    return np.asarray(sent_keys * kept + np.maximum(usable_keys - received, 0) / len(sent_keys))


def fill_by_satellite(usable_keys: Floats, demand: Floats) -> Floats:
    """Each pair's max-min fair keys, if each costs one key at both ends from one satellite.

    This is progressive filling by linear programs. Each raises the common level of the pairs that still
    rise. A pair with a positive dual is at that level in every optimum, so it stops there.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    keys, stations = np.zeros(demand.shape), len(demand)
    a, b = np.nonzero(np.triu(demand))
    reach = np.minimum(usable_keys[:, a], usable_keys[:, b])
    served = reach.any(axis=0)
    if not served.any():
        return keys
    a, b, reach = a[served], b[served], reach[:, served]
    satellite, pair = np.nonzero(reach)
    # Variables, rows and the level are each scaled by the most that they could be, so tolerances are shares.
    columns, most = np.arange(len(pair)), reach.sum(axis=0)
    rows = np.concatenate([satellite * stations + a[pair], satellite * stations + b[pair]])
    spent = np.tile(reach[satellite, pair], 2) / usable_keys.ravel()[rows]
    stock = sparse.coo_array((spent, (rows, np.tile(columns, 2))), (usable_keys.size, len(pair)))
    gets = sparse.coo_array((reach[satellite, pair] / most[pair], (pair, columns)))
    rising, shares, per_level = np.ones(len(a), bool), np.zeros(len(a)), demand[a, b] / most
    while rising.any():
        draw = per_level * rising / per_level[rising].max()
        matrix = sparse.block_array([[-gets, sparse.coo_array(draw[:, None])], [stock, None]])
        limits = np.concatenate([-shares * (1 - 1e-9), np.ones(usable_keys.size)])
        solved = linprog(np.append(np.zeros(len(pair)), -1), matrix, limits)
        if not solved.success:
            raise RuntimeError(f"sharing keys by satellite failed: {solved.message}")
        duals = -solved.ineqlin.marginals[: len(a)] * draw
        stopped = duals >= _LEAST_DUAL * duals.max()
        shares[stopped], rising = draw[stopped] * solved.x[-1], rising & ~stopped
    keys[a, b] = keys[b, a] = shares * most
    return keys
