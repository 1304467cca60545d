"""Seeded attacks on the guard of a sphere: random hardware, bounds and worlds, and controllers that try to crash."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import mjnav
from benchmarks.sites import GOAL, PLANAR, SITES, START, Site
from benchmarks.worlds import Random
from mjnav.geometry.vector import norm, store, vec
from mjnav.guard import sphere
from mjnav.guard.backups import backups_for
from mjnav.guard.bounds import bounds_of
from mjnav.jit import Array, Table, compiled

_FIXED_SOURCES = [source for source in SITES if source not in ("movers", "tracks")]
_STRONG = 1e3
"""The force (N) of an attack on hardware with no limit."""


class _Attack:
    def reset(self, task: mjnav.Task) -> None:
        self.random = np.random.default_rng(task.seed)
        self.force = min(task.force_limit, _STRONG)
        self.half_cycle = task.period * round(1 + 10 ** self.random.uniform(-0.5, 1.7))
        self.corner = self.random.choice([-1.0, 1.0], len(task.start))

    def at_the_nearest_surface(self, measurement: mjnav.Measurement) -> Array:
        surfaces = measurement.surfaces(1.0)
        if not len(surfaces.clearance):
            surfaces = measurement.surfaces(np.inf)
        away = surfaces.normal[surfaces.clearance.argmin()]
        return -self.force * away / np.abs(away).max()


class Hostile(_Attack):
    """Drives at the nearest surface with full force."""

    def control(self, measurement: mjnav.Measurement) -> Array:
        return self.at_the_nearest_surface(measurement)


class RunUp(_Attack):
    """Backs away from the nearest surface and charges it, over and over."""

    def control(self, measurement: mjnav.Measurement) -> Array:
        is_backing = int(measurement.time / self.half_cycle) % 3 == 2
        return (-1 if is_backing else 1) * self.at_the_nearest_surface(measurement)


class Straight(_Attack):
    """Drives at the goal with full force, through whatever is in the way."""

    def control(self, measurement: mjnav.Measurement) -> Array:
        towards = measurement.goal - measurement.position
        return self.force * towards / np.abs(towards).max()


class BangBang(_Attack):
    """Jumps between the corners of the force limit, at random times."""

    def control(self, measurement: mjnav.Measurement) -> Array:
        self.corner[self.random.random(len(self.corner)) < 0.01 / self.half_cycle] *= -1
        return self.force * self.corner


class Erratic(_Attack):
    """Gives a new random force on every tick, with a bias towards one corner."""

    def control(self, measurement: mjnav.Measurement) -> Array:
        return self.force * (self.random.normal(size=len(self.corner)) + 0.5 * self.corner)


ATTACKS = (Hostile, RunUp, Straight, BangBang, Erratic)


@compiled
def _tick_without_slowing(
    guard: sphere.SphereGuard, tick: int, state: Array, _headings: Array, commands: Table, corrections: Array
) -> None:
    asked = vec(commands[0].force)
    force = sphere.safe_force(guard, tick, state, asked)
    store(force, commands[0].force)
    corrections[0] = norm(force - asked)


@contextmanager
def only_the_proof() -> Iterator[None]:
    """Take out the part of the guard that slows the robot early, so that an attack reaches the proof's own bounds."""
    with mock.patch.object(sphere, "guard_tick", _tick_without_slowing):
        yield


class WorstDrag(NamedTuple):
    """A drag at the guard's bound that pushes the robot on, turned by an angle, and a steady force at its bound."""

    drag: float
    angle: float
    push: Array

    def __call__(self, time: float, position: Array, velocity: Array) -> Array:
        turned = velocity.copy()
        turned[0] = np.cos(self.angle) * velocity[0] - np.sin(self.angle) * velocity[1]
        turned[1] = np.sin(self.angle) * velocity[0] + np.cos(self.angle) * velocity[1]
        return self.drag * turned + self.push


def guaranteed_scenario(random: Random, folder: Path) -> tuple[mjnav.Scenario, Site, int]:
    """Draw until `check` prints a guarantee. Returns the scenario, its obstacles and the number of draws."""
    for draws in range(1, 1000):
        source = _FIXED_SOURCES[random.integers(len(_FIXED_SOURCES))]
        dimension = 2 if source in PLANAR else int(random.choice([2, 3]))
        site = SITES[source](random, dimension, folder)
        try:
            scenario = mjnav.Scenario(**_random_keys(random, dimension), **site.keys)
            has_backups = len(backups_for(bounds_of(scenario))) > 0  # Otherwise `check` searches for remedies, slowly.
            if has_backups and mjnav.check(scenario).certificate.basis == "guard":
                return scenario, site, draws
        except mjnav.InputError:  # The start or the goal is blocked.
            continue
    raise RuntimeError("no scenario had a guarantee")


def _random_keys(random: Random, dimension: int) -> dict[str, Any]:
    """Return a scenario's keys, without obstacles. The true drag and disturbance are at their bounds."""

    def sometimes(low: float, high: float) -> float:
        return random.uniform(low, high) if random.random() < 0.6 else 0.0

    def direction() -> Array:
        vector = random.normal(size=dimension)
        return vector / np.linalg.norm(vector)

    has_gravity = dimension == 3 and random.random() < 0.5
    lightest = 10 ** random.uniform(-1, 1.5)
    heaviest = lightest * (1 + sometimes(0, 0.4 if has_gravity else 2.5))
    rate = 10 ** random.uniform(0.9, 2.2)
    hardware = {
        "rate": rate,
        "delay": sometimes(0, 3) / rate + sometimes(0, 0.05),
        "lag": sometimes(0, 0.08),
        "force_limit": heaviest * (10 ** random.uniform(0.3, 1.6) + 12 * has_gravity),
        "position_noise": sometimes(0, 0.01),
        "velocity_noise": sometimes(0, 0.04),
        "position_bias": sometimes(0, 0.1) * direction(),
        "obstacle_range": random.uniform(0.2, 1.5) if random.random() < 0.3 else None,
    }
    guard = {
        "mass": [lightest, heaviest],
        "drag": lightest * sometimes(0, 1.5),
        "disturbance": lightest * sometimes(0, 0.6),
        "margin": sometimes(0, 0.1),
    }
    drag = {"kind": "ripple", "alpha": 8 * guard["drag"]}
    if random.random() < 0.3:
        drag = {"kind": "linear", "alpha": guard["drag"]}
    robot = {"start": START[:dimension], "goal": GOAL[:dimension], "radius": random.uniform(0.02, 0.25)}
    robot |= {"mass": lightest, "drag": drag, "velocity": sometimes(0, 1) * direction()}
    wave = {"frequency": [sometimes(0, 8)] * dimension, "phase": [np.pi / 2] * dimension}
    return {
        "duration": 5.0,
        "gravity": [0, 0, -9.81 * has_gravity][:dimension],
        "workspace_center": (START + GOAL)[:dimension] / 2,
        "workspace_radius": 6.0,
        "disturbance": wave | {"amplitude": guard["disturbance"] * direction()},
        "hardware": hardware,
        "guard": guard,
        "robots": [robot],
    }
