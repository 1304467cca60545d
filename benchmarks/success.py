"""How often seeded random trips arrive: among stars, in fleets, and on the quadrotor."""

from collections import Counter
from collections.abc import Callable

import numpy as np

import mjnav
from benchmarks.meters import case, on_all_cores
from benchmarks.worlds import aimed_at_a_notch, with_random_start
from mjnav.scenario.generate import generate


def _outcome(scenario: mjnav.Scenario) -> tuple[str, str, float]:
    rollout = mjnav.run(scenario)
    return str(rollout.verdict), rollout.reason, rollout.min_clearance


def _star_world(seed: int) -> tuple[str, str, float]:
    return _outcome(aimed_at_a_notch(seed, 3 if seed < 50 else 2))


def _fleet(seed: int) -> tuple[str, str, float]:
    robots, dimension = 2 + round(seed * 18 / 29), 3 if seed % 3 == 0 else 2
    return _outcome(generate(seed=seed, robots=robots, obstacles=robots + 5, dimension=dimension, robot_radius=0.5))


def _quadrotor(seed: int) -> tuple[str, str, float]:
    scenario = case("dense3d", {"robots.vehicle": {}, "duration": 200})
    return _outcome(with_random_start(scenario, np.random.default_rng(seed)))


def _tally(name: str, trip: Callable[[int], tuple[str, str, float]], count: int) -> dict[str, str]:
    outcomes = on_all_cores(trip, range(count))
    verdicts, least = Counter(verdict for verdict, _, _ in outcomes), min(gap for _, _, gap in outcomes)
    failures = {}
    for seed, (verdict, reason, _) in enumerate(outcomes):
        if verdict != "reached":
            failures[f"  seed {seed} of {name}"] = reason
    return {f"{count} {name}": f"{dict(verdicts)}, least clearance {least:.3g} m"} | failures


def measure() -> dict[str, str]:
    stars = _tally("star worlds, 50 of them in 3D", _star_world, 200)
    return stars | _tally("fleets of 2 to 20", _fleet, 30) | _tally("quadrotor starts in dense3d", _quadrotor, 20)
