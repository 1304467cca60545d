"""The law of examples/own_law.py, in plain Python: how closely it follows the built-in law, and how fast it runs."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mjnav
from benchmarks.meters import case
from benchmarks.rivals import numpy_callback
from benchmarks.speed import dense_worlds

_EXAMPLE = f"{Path(__file__).parents[1] / 'examples' / 'own_law.py'}:MyLaw"
_CASES = ("slalom", "climb", "gusts", "charge", "saddle", "dense2d", "dense3d", "sampled_500hz", "sampled_10hz")
"""The reference cases that have one robot."""


def _gap(name: str, plant: str) -> float:
    """Return the largest distance (m) between the example's position and the built-in law's."""
    scenario = case(name, {"duration": 10} if name == "sampled_500hz" else None)  # Its ticks are slow in SciPy.
    built_in, own = (mjnav.run(scenario, plant, controller) for controller in ("adaptive", _EXAMPLE))
    assert own.verdict == built_in.verdict
    return float(np.linalg.norm(own.position - built_in.position, axis=2).max())


def _timed(run: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """Return a run's CPU time (s) and its final position."""
    began = time.process_time()
    end = run()
    return time.process_time() - began, end


def _ratios(scenario: mjnav.Scenario) -> tuple[float, float]:
    """Return how many times faster the example is than the NumPy callback, and slower than the built-in law."""
    callback, callback_end = _timed(lambda: numpy_callback(scenario))
    own, own_end = _timed(lambda: mjnav.run(scenario, controller=_EXAMPLE).position[-1, 0])
    built_in, _ = _timed(lambda: mjnav.run(scenario).position[-1, 0])
    assert np.linalg.norm(callback_end - own_end) < 1e-3, "the callback is not the same law"
    return callback / own, own / built_in


def measure() -> dict[str, float]:
    figures = {}
    for plant in ("mujoco", "analytic"):  # These runs also load the compiled code, before any is timed.
        figures[f"largest gap to the built-in law, {plant}, m (limit 1e-5)"] = max(_gap(name, plant) for name in _CASES)
    faster, slower = np.transpose([_ratios(world) for world in dense_worlds()[:3]])
    faster_on_dense2d, slower_on_dense2d = _ratios(case("dense2d"))
    return figures | {
        "times faster than the NumPy callback, on dense2d (target 5)": faster_on_dense2d,
        "the same, as the median of three seeded worlds": float(np.median(faster)),
        "and the least of those": float(faster.min()),
        "times slower than the built-in law, on dense2d": slower_on_dense2d,
        "the same, as the median of the seeded worlds": float(np.median(slower)),
    }
