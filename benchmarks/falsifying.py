"""`falsify` against uniform draws, on five problems whose failures are rare."""

import math
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mjnav
from benchmarks.cruise import ORDINARY, dense_world
from mjnav.scenario.generate import generate
from mjnav.studies.search.cases import CaseSpace
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.ranges import RangeBounds
from mjnav.studies.workers.dispatch import Workers

_UNIFORM_DRAWS = 2000
_SEEDS = range(10)
_BUDGET = 1000


class Problem(NamedTuple):
    scenario: mjnav.Scenario
    ranges: RangeBounds
    random_starts: bool = True
    margin: float = 0.0


def cruising(scenario: mjnav.Scenario, speed: float) -> mjnav.Scenario:
    return scenario.updated({"controller": {"cruise_speed": speed, "mass_estimate": 1.0}, "dwell": 0})


def problems(seed: int = 830) -> dict[str, Problem]:
    """Return the problems. Their ranges were chosen from uniform draws alone. The search was developed on seed 0."""
    sizes = {"stars": 0, "robots": 1, "robot_radius": 0.1}
    space = generate(seed=seed + 2, dimension=3, obstacles=100, workspace_radius=8, **sizes)
    space = space.updated({"hardware": ORDINARY | {"force_limit": 25}})
    faults = {"hardware.delay": (0, 0.06), "hardware.force_limit": (6, 14), "hardware.lag": (0, 0.05)}
    return {
        "mass and start": Problem(cruising(dense_world(seed), 1.72), {"robots.mass": (0.7, 2)}),
        "four faults and start": Problem(cruising(dense_world(seed + 1), 1.2), {"robots.mass": (0.7, 2)} | faults),
        "3D, mass, delay and start": Problem(
            cruising(space, 2.15), {"robots.mass": (0.8, 1.5), "hardware.delay": (0, 0.05)}
        ),
        "four faults, one start": Problem(
            cruising(dense_world(seed + 3), 1.4), {"robots.mass": (0.7, 2)} | faults, random_starts=False
        ),
        "start alone, near misses": Problem(cruising(dense_world(seed + 4), 2), {}, margin=0.24),
    }


def uniform_outcomes(problem: Problem, draws: int = _UNIFORM_DRAWS) -> list[mjnav.Outcome]:
    scenario, ranges, random_starts, margin = problem
    checked = SearchProblem.checked(scenario, ranges, random_starts, None, margin, draws, 0, "mujoco", None)
    cases = CaseSpace(checked.scenario, checked.ranges, checked.start_clearance, checked.controller)
    generator = np.random.default_rng(12345)
    trials = enumerate(checked.trial(cases.draw(generator)).without_log() for _ in range(draws))
    with Workers() as workers:
        return [outcome for _, outcome in workers.outcomes(trials)]


def search(problem: Problem, seed: int) -> tuple[float, bool]:
    """Return the number of rollouts until a failure, and whether the failure repeats from its saved folder."""
    scenario, ranges, random_starts, margin = problem
    with tempfile.TemporaryDirectory() as folder:
        options = {"random_starts": random_starts, "margin": margin, "budget": _BUDGET, "seed": seed}
        result = mjnav.falsify(scenario, ranges, out=folder, **options)
        again = mjnav.run(mjnav.load(Path(folder, "worst", "scenario.toml")))
    repeats = result.found and (again.verdict == "collided" or again.min_clearance < margin)
    return result.first_failure or math.inf, repeats


def measure() -> dict[str, object]:
    figures: dict[str, object] = {}
    for name, problem in problems().items():
        failures = sum(outcome.is_within(problem.margin) for outcome in uniform_outcomes(problem))
        # Uniform draws fail independently, so the count until one is geometric.
        uniform = math.log(0.5) / math.log1p(-max(failures, 1) / _UNIFORM_DRAWS)
        counts, repeats = zip(*(search(problem, seed) for seed in _SEEDS), strict=True)
        figures |= {
            f"{name}: uniform failures in {_UNIFORM_DRAWS}": failures,
            f"{name}: median rollouts, uniform": round(uniform),
            f"{name}: median rollouts, falsify": f"{statistics.median(counts)} of {sorted(counts)}",
            f"{name}: failures that repeat": sum(repeats),
        }
    return figures
