"""`tune` in `spheres2d` and five worlds like it: ordinary hardware, 0.7 to 2 kg, random starts."""

import statistics
import time

import mjnav
from benchmarks.cruise import ORDINARY, dense_world

FRESH_SEEDS = range(810, 815)
"""The search was developed on `spheres2d`, and on seeds below 10."""
MASSES = {"robots.mass": (0.7, 2)}


def measure() -> dict[str, object]:
    worlds = {"spheres2d": mjnav.load("spheres2d", {"hardware": ORDINARY})}
    worlds |= {f"world {seed}": dense_world(seed) for seed in FRESH_SEEDS}
    figures: dict[str, object] = {}
    costs = []
    for name, world in worlds.items():
        began = time.perf_counter()
        tuned = mjnav.tune(world, MASSES, random_starts=True)
        costs.append((tuned.rollouts, time.perf_counter() - began))
        for label, holdout in (("the paper's gains", tuned.before), ("tuned", tuned.holdout)):
            figures[f"{name}, {label}"] = (
                f"of {holdout.total}: {holdout.reached} reached, {holdout.collided} collided, "
                f"{holdout.min_clearance:.3f} m clear, median {holdout.median_arrival:.1f} s"
            )
        figures[f"{name}, the search"] = f"found: {tuned.found}, in {costs[-1][0]} rollouts and {costs[-1][1]:.0f} s"
    rollouts, seconds = map(statistics.median, zip(*costs[1:], strict=True))
    return figures | {"median of the five: rollouts, seconds": f"{rollouts}, {seconds:.0f}"}
