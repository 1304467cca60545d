"""Wheeled robots with little room: seeded starts beside a wall, and seeded pairs that meet head on."""

import math
import statistics
from collections import Counter
from collections.abc import Callable

import numpy as np

import mjnav
from mjnav.geometry.convex import Convex
from mjnav.world.world_files import WorldFileContents

FRESH_SEEDS = range(6000, 6100)
"""The footprint monitor was developed on seeds below 6,000."""
_HALF_LENGTH, _HALF_WIDTH = 0.254, 0.215
"""Of the bundled rover (m)."""


def _rover(start: tuple[float, float], goal: tuple[float, float], **keys: object) -> dict[str, object]:
    return {"start": start, "goal": goal, "vehicle": {"kind": "wheeled"}} | keys


def _walls(*sides: float) -> WorldFileContents:
    """Return walls along the x axis, each with its face at one of these y."""
    centers = [(0, y + math.copysign(0.05, y), 0.5) for y in sides]
    return WorldFileContents.of([Convex(f"wall {n}", "box", at, size=(6, 0.05, 0.5)) for n, at in enumerate(centers)])


def beside_a_wall(seed: int) -> mjnav.Scenario:
    """Return a rover 0.5 to 10 cm from a wall at any heading, with a goal 2 to 3 m away in any free direction."""
    random = np.random.default_rng(seed)
    heading = random.uniform(-math.pi, math.pi)
    wall = _HALF_LENGTH * abs(math.sin(heading)) + _HALF_WIDTH * abs(math.cos(heading)) + random.uniform(0.005, 0.1)
    bearing = random.uniform(-math.pi + 0.1, -0.1)
    distance = random.uniform(2, 3)
    goal = distance * math.cos(bearing), distance * math.sin(bearing)
    robot = _rover((0, 0), goal, heading_deg=math.degrees(heading), route="auto" if seed % 2 else None)
    controller = {"cruise_speed": round(random.uniform(0.3, 1.0), 2)}
    return mjnav.Scenario(robots=[robot], world_file=_walls(wall), controller=controller, dwell=0.5, duration=40)


def head_on(seed: int) -> mjnav.Scenario:
    """Return two rovers 4 to 6 m apart, each with its goal 0.5 to 2.5 m behind the other, within 0.4 m of one line."""
    random = np.random.default_rng(seed)
    robots = []
    half_distance = random.uniform(2, 3)
    for side in (-1, 1):
        start = side * half_distance, random.uniform(-0.4, 0.4)
        goal = -side * (half_distance + random.uniform(0.5, 2.5)), random.uniform(-0.4, 0.4)
        robots.append(_rover(start, goal))
    controller = {"cruise_speed": round(random.uniform(0.3, 1.0), 2)}
    return mjnav.Scenario(robots=robots, controller=controller, dwell=0.5, duration=60)


def in_a_corridor(seed: int) -> mjnav.Scenario:
    """Return the same pair between two walls 2 m apart."""
    return head_on(seed).updated({"world_file": _walls(-1, 1)})


def _summary(scenario_of: Callable[[int], mjnav.Scenario], seeds: range) -> str:
    rollouts = [mjnav.run(scenario_of(seed)) for seed in seeds]
    verdicts = Counter(str(rollout.verdict) for rollout in rollouts)
    clearances = [rollout.min_clearance for rollout in rollouts]
    return f"{dict(verdicts)}, clearance {statistics.median(clearances):.3f} m, least {min(clearances):.4f} m"


def measure(seeds: range = FRESH_SEEDS) -> dict[str, object]:
    return {
        "a rover within 10 cm of a wall": _summary(beside_a_wall, seeds),
        "two rovers head on, in the open": _summary(head_on, seeds),
        "two rovers head on, in a corridor 2 m wide": _summary(in_a_corridor, seeds),
    }
