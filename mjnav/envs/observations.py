"""A measurement as arrays of fixed shapes, and the ranges of observations and actions."""

import math

import numpy as np

from mjnav.controllers.protocol import Measurement
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import Scenario

SURFACES = 8
REACH = 3.0
_NOMINAL_FORCE = 1000.0
_MOST_SURFACES = 10_000


def action_bound(scenario: Scenario) -> float:
    """Learning libraries need a finite range. It is only declared: nothing but `force_limit` clips a force."""
    return scenario.hardware.force_limit or _NOMINAL_FORCE


class Observer:
    """Keeps the nearest `surfaces` within `reach`. Spare rows have that reach as their clearance, and no normal."""

    def __init__(self, surfaces: int, reach: float) -> None:
        if not isinstance(surfaces, int | np.integer) or not 1 <= surfaces <= _MOST_SURFACES:
            raise InputError(f"surfaces: give how many to observe, from 1 to {_MOST_SURFACES:,}, not {surfaces!r:.80}")
        if not isinstance(reach, int | float | np.integer | np.floating) or not 0 < reach < math.inf:
            raise InputError(f"reach: give a positive distance in metres, not {reach!r:.80}")
        self._count = int(surfaces)
        self._reach = float(reach)

    def __call__(self, measurement: Measurement) -> dict[str, Array]:
        found = measurement.surfaces(self._reach)
        nearest = np.argsort(found.clearance, kind="stable")[: self._count]
        clearances = np.full(self._count, self._reach)
        clearances[: len(nearest)] = found.clearance[nearest]
        normals = np.zeros((self._count, len(measurement.position)))
        normals[: len(nearest)] = found.normal[nearest]
        return {
            "time": np.array([measurement.time]),
            "position": measurement.position.copy(),
            "velocity": measurement.velocity.copy(),
            "goal": measurement.goal.copy(),
            "clearances": clearances,
            "normals": normals,
        }
