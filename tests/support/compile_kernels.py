"""Compile the solvers' kernels once. Otherwise each of the tests' many processes would, side by side."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import satqkd


def compile_for(limits):
    instance = replace(satqkd.load_instance("uk10-2days"), limits=limits)
    for objective in ("index", "draw"):
        for solver in ("lagrangian", "hybrid"):
            satqkd.solve(replace(instance, objective=objective), solver, work_limit=0.01)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_for, [(), (satqkd.Limit(0, 2**31, max_transfers=9),)]))
