"""The law and the baselines, each tuned by the same rule: ordinary hardware, 0.7 to 2 kg, random starts."""

import statistics

import mjnav
from benchmarks.cruise import dense_world
from benchmarks.tuning import MASSES

FRESH_SEEDS = range(820, 823)
_BUDGET = 2000


def measure() -> dict[str, object]:
    figures: dict[str, object] = {}
    for controller in ("adaptive", "potential-field", "cbf-qp"):
        results = [
            mjnav.tune(dense_world(seed), MASSES, random_starts=True, budget=_BUDGET, controller=controller)
            for seed in FRESH_SEEDS
        ]
        holdouts = [each.holdout for each in results]
        counts = {key: sum(getattr(each, key) for each in holdouts) for key in ("total", "reached", "collided")}
        efforts = [statistics.median(case.outcome.effort or 0.0 for case in each.cases) for each in holdouts]
        figures |= {
            f"{controller}: worlds with gains that pass": sum(each.found for each in results),
            f"{controller}: fresh cases": counts,
            f"{controller}: least clearance (m)": [round(each.min_clearance or 0.0, 3) for each in holdouts],
            f"{controller}: median arrival (s)": [round(each.median_arrival or 0.0, 2) for each in holdouts],
            f"{controller}: median effort (N^2 s)": [round(effort) for effort in efforts],
        }
    return figures
