"""The law and the baselines, each tuned by the same rule: ordinary hardware, 0.7 to 2 kg, random starts."""

import itertools
import statistics
from collections import Counter

import mjnav
from benchmarks.cruise import dense_world, trips
from benchmarks.tuning import MASSES

FRESH_SEEDS = range(820, 823)
_BUDGET = 2000
_CONTROLLERS = ("adaptive", "potential-field", "cbf-qp")


def untuned(speed: float = 3.0) -> dict[str, object]:
    """Run each controller with the gains that a high cruise speed derives, alone and behind the guard."""
    figures: dict[str, object] = {}
    for controller, is_guarded in itertools.product(_CONTROLLERS, (False, True)):
        rows = [row for seed in FRESH_SEEDS for row in trips((seed, speed, is_guarded), controller)]
        arrived = [row for row in rows if row.verdict == "reached"]
        figures[f"{controller} at {speed:g} m/s, {'guarded' if is_guarded else 'alone'}"] = (
            f"{dict(Counter(row.verdict for row in rows))}, {min(row.clearance for row in rows):.3f} m clear, "
            f"median {statistics.median(row.arrival or 0 for row in arrived):.1f} s "
            f"and {statistics.median(row.effort for row in arrived):.0f} N^2 s"
        )
    return figures


def measure() -> dict[str, object]:
    figures = untuned()
    for controller in _CONTROLLERS:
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
