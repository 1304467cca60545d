"""With only a cruise speed and a mass given: 1,000 starts in ten dense worlds, on ordinary hardware."""

import numpy as np

import mjnav
from benchmarks.meters import on_all_cores
from mjnav.scenario.generate import generate
from mjnav.setup.starts import draw_starts

ORDINARY = {"rate": 50, "delay": 0.02, "force_limit": 10, "position_noise": 0.005, "velocity_noise": 0.02}
FRESH_SEEDS = range(700, 710)
"""The formulas were developed on seeds below 10."""
_STARTS = 100


def dense_world(seed: int) -> mjnav.Scenario:
    """Return a random world like `spheres2d`: 60 discs within 11 m, with the same drag."""
    world = generate(seed=seed, dimension=2, obstacles=60, stars=0, robots=1, robot_radius=0.1, workspace_radius=11)
    return world.updated({"hardware": ORDINARY, "dwell": 2, "robots.drag": {"kind": "ripple", "alpha": 10}})


def trips(job: tuple[int, float]) -> list[tuple[str, float, float, float, bool]]:
    seed, speed = job
    scenario = dense_world(seed).updated({"controller": {"cruise_speed": speed, "mass_estimate": 1.0}})
    is_warned = any("stop" in each.name and not each.holds for each in mjnav.check(scenario).findings)
    masses = np.random.default_rng(seed).uniform(0.7, 2, _STARTS)
    results = []
    for number, (start, mass) in enumerate(zip(draw_starts([scenario], _STARTS, seed, 0.35), masses, strict=True)):
        run = mjnav.run(scenario.updated({"robots.start": start[0], "robots.mass": mass, "hardware.seed": number}))
        results.append((str(run.verdict), run.min_clearance, run.mean_speed, run.top_speed, is_warned))
    return results


def measure(speeds: tuple[float, ...] = (1.0, 2.0, 3.0)) -> dict[str, object]:
    figures: dict[str, object] = {}
    for speed in speeds:
        rows = [row for world in on_all_cores(trips, [(seed, speed) for seed in FRESH_SEEDS]) for row in world]
        verdicts, clearances, means, tops, warned = zip(*rows, strict=True)
        figures |= {
            f"at {speed:g} m/s: reached, collided": f"{verdicts.count('reached')}, {verdicts.count('collided')}",
            f"  least clearance at {speed:g} m/s": min(clearances),
            f"  median of the mean speeds at {speed:g} m/s": float(np.median(means)),
            f"  top speed at {speed:g} m/s": max(tops),
            f"  warned that the robot cannot stop from {speed:g} m/s": sum(warned),
        }
    return figures
