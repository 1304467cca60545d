"""With only a cruise speed and a mass given: 1,000 starts in ten dense worlds, on ordinary hardware.

Each trip is run again behind the guard.
"""

import itertools
from typing import NamedTuple

import numpy as np

import mjnav
from benchmarks.meters import on_all_cores
from mjnav.scenario.generate import generate
from mjnav.setup.starts import draw_starts

ORDINARY = {"rate": 50, "delay": 0.02, "force_limit": 10, "position_noise": 0.005, "velocity_noise": 0.02}
FRESH_SEEDS = range(700, 710)
"""The formulas were developed on seeds below 10."""
GUARD = {"mass": [0.7, 2.0], "drag": 1.25}
_STARTS = 100


def dense_world(seed: int) -> mjnav.Scenario:
    """Return a random world like `spheres2d`: 60 discs within 11 m, with the same drag."""
    world = generate(seed=seed, dimension=2, obstacles=60, stars=0, robots=1, robot_radius=0.1, workspace_radius=11)
    return world.updated({"hardware": ORDINARY, "dwell": 2, "robots.drag": {"kind": "ripple", "alpha": 10}})


class Trip(NamedTuple):
    verdict: str
    clearance: float
    arrival: float | None
    mean_speed: float
    top_speed: float
    effort: float
    is_warned: bool
    is_guaranteed: bool


def trips(job: tuple[int, float, bool], controller: str = "adaptive") -> list[Trip]:
    seed, speed, is_guarded = job
    settings = {"name": controller, "cruise_speed": speed, "mass_estimate": 1.0}
    scenario = dense_world(seed).updated({"controller": settings})
    if is_guarded:
        scenario = scenario.updated({"guard": GUARD})
    is_warned = any("stop" in each.name and not each.holds for each in mjnav.check(scenario).findings)
    masses = np.random.default_rng(seed).uniform(0.7, 2, _STARTS)
    results = []
    for number, (start, mass) in enumerate(zip(draw_starts([scenario], _STARTS, seed, 0.35), masses, strict=True)):
        run = mjnav.run(scenario.updated({"robots.start": start[0], "robots.mass": mass, "hardware.seed": number}))
        figures = run.min_clearance, run.arrival_times[0], run.mean_speed, run.top_speed, run.effort
        results.append(Trip(str(run.verdict), *figures, is_warned, run.certificate.basis == "guard"))
    return results


def measure(speeds: tuple[float, ...] = (1.0, 2.0, 3.0)) -> dict[str, object]:
    figures: dict[str, object] = {}
    for speed, is_guarded in itertools.product(speeds, (False, True)):
        worlds = on_all_cores(trips, [(seed, speed, is_guarded) for seed in FRESH_SEEDS])
        rows = [row for world in worlds for row in world]
        verdicts = [row.verdict for row in rows]
        name = f"at {speed:g} m/s, guarded" if is_guarded else f"at {speed:g} m/s"
        figures |= {
            f"{name}: reached, collided": f"{verdicts.count('reached')}, {verdicts.count('collided')}",
            f"  least clearance {name}": min(row.clearance for row in rows),
            f"  median arrival {name}": float(np.median([row.arrival for row in rows if row.verdict == "reached"])),
            f"  median of the mean speeds {name}": float(np.median([row.mean_speed for row in rows])),
            f"  top speed {name}": max(row.top_speed for row in rows),
            f"  warned that the robot cannot stop {name}": sum(row.is_warned for row in rows),
            f"  with a guarantee {name}": sum(row.is_guaranteed for row in rows),
        }
    return figures
