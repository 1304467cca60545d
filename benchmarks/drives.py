"""How often the bundled wheeled robots arrive and collide under each drive, in seeded fields of posts."""

import math
import statistics
from collections import Counter
from typing import Any

import numpy as np

import mjnav

FRESH_SEEDS = range(7000, 7060)
"""The "wheel_speeds" drive and its steering were developed on seeds below 1,000."""
_HALF_WIDTHS = {"rover": 0.215, "diffdrive": 0.09}
_SPEEDS = {"rover": (0.5, 1.5), "diffdrive": (0.3, 0.9)}
_TRIPS: tuple[dict[str, Any], ...] = (
    {"gap": 9.0, "route": None, "lidar": None},
    {"gap": 4.5, "route": "auto", "lidar": None},
    {"gap": 4.5, "route": "auto", "lidar": {"beams": 180, "fov_deg": 270.0, "noise": 0.01}},
)
"""`gap` is the least distance between posts, in half widths of the robot."""
_HARDWARE = {"rate": 50.0, "delay": 0.02, "position_noise": 0.005, "velocity_noise": 0.02}
DRIVES: dict[str, dict[str, Any]] = {
    "tracking": {},
    "wheel_speeds": {"drive": "wheel_speeds"},
    "wheel_speeds, with low limits": {
        "drive": "wheel_speeds",
        "max_turn_rate": 1.5,
        "max_acceleration": 1.0,
        "max_turn_acceleration": 3.0,
    },
}


def among_posts(seed: int, model: str, vehicle_keys: dict[str, Any]) -> mjnav.Scenario:
    """Return a trip of 30 half widths from any heading, across a field of posts.

    The seeds take turns among `_TRIPS`.
    """
    random = np.random.default_rng(seed)
    size = _HALF_WIDTHS[model]
    trip = _TRIPS[seed % len(_TRIPS)]
    posts: list[tuple[np.ndarray, float]] = []
    for _ in range(200):
        center = random.uniform(-1, 1, 2) * (9, 20)
        radius = random.uniform(0.5, 2)
        is_apart = all(math.dist(center, other) > radius + other_radius + trip["gap"] for other, other_radius in posts)
        if is_apart:
            posts.append((center, radius))
    robot = {
        "start": (-15 * size, random.uniform(-3, 3) * size),
        "goal": (15 * size, random.uniform(-3, 3) * size),
        "heading_deg": random.uniform(-180, 180),
        "route": trip["route"],
        "vehicle": {"kind": "wheeled", "model": model} | vehicle_keys,
    }
    return mjnav.Scenario(
        robots=[robot],
        obstacles=[{"center": tuple(size * center), "radius": size * radius} for center, radius in posts],
        controller={"cruise_speed": round(random.uniform(*_SPEEDS[model]), 2)},
        hardware=_HARDWARE | {"seed": seed},
        lidar=trip["lidar"],
        dwell=0.5,
        duration=60,
    )


def _summary(rollouts: list[mjnav.Rollout]) -> str:
    verdicts = Counter(str(rollout.verdict) for rollout in rollouts)
    arrived = [rollout for rollout in rollouts if rollout.verdict == "reached"]
    if not arrived:
        return str(dict(verdicts))
    time = statistics.median(rollout.time[-1] for rollout in arrived)
    clearance = statistics.median(rollout.min_clearance for rollout in arrived)
    return f"{dict(verdicts)}, median {time:.1f} s and {clearance:.3f} m"


def measure(seeds: range = FRESH_SEEDS) -> dict[str, object]:
    return {
        f"{model}, {label}": _summary([mjnav.run(among_posts(seed, model, keys)) for seed in seeds])
        for model in _HALF_WIDTHS
        for label, keys in DRIVES.items()
    }
