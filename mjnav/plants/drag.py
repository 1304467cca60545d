"""The forces that the controller does not know: drag f(x, v) and the disturbance d(t)."""

import math
from typing import NamedTuple, get_args

import numpy as np

from mjnav.geometry.vector import ZERO, Vec, as_vec, norm
from mjnav.jit import Table, by_reference, compiled, table
from mjnav.scenario.model import Scenario
from mjnav.scenario.robot import DragKind

_KINDS = get_args(DragKind)
_LINEAR, _QUADRATIC, _RIPPLE = (_KINDS.index(kind) for kind in ("linear", "quadratic", "ripple"))
_DRAG = np.dtype([("kind", np.int64), ("alpha", np.float64)], align=True)


@by_reference
class Medium(NamedTuple):
    """Each robot's drag model, and the sinusoidal disturbance that acts on all of them."""

    drags: Table
    amplitude: Vec
    frequency: Vec
    phase: Vec


def medium_of(scenario: Scenario) -> Medium:
    """Return the scenario's drag and disturbance, as the tables that compiled code reads."""
    kinds = [_KINDS.index(robot.drag.kind) for robot in scenario.robots]
    alphas = [robot.drag.alpha for robot in scenario.robots]
    drags = table(_DRAG, len(kinds), kind=kinds, alpha=alphas)
    wave = scenario.disturbance
    if wave is None:
        return Medium(drags, ZERO, ZERO, ZERO)
    return Medium(drags, as_vec(wave.amplitude), as_vec(wave.frequency), as_vec(wave.phase))


@compiled
def _ripple(alpha: float, x: Vec, v: Vec) -> Vec:
    """Return the paper's f_i = alpha/16 sin((x_1 + x_2)/2) (exp(-|v_i|) + 1) v_i."""
    damped = Vec(math.exp(-abs(v.x)) * v.x, math.exp(-abs(v.y)) * v.y, math.exp(-abs(v.z)) * v.z)
    return alpha / 16 * math.sin((x.x + x.y) / 2) * (damped + v)


@compiled
def drag(medium: Medium, robot: int, x: Vec, v: Vec) -> Vec:
    """Return the paper's f(x, v) for one robot (N)."""
    kind = medium.drags[robot].kind
    alpha = medium.drags[robot].alpha
    if kind == _LINEAR:
        return alpha * v
    if kind == _QUADRATIC:
        return alpha * norm(v) * v
    if kind == _RIPPLE:
        return _ripple(alpha, x, v)
    return ZERO


@compiled
def disturbance(medium: Medium, time: float) -> Vec:
    """Return the paper's d(t) (N)."""
    a = medium.amplitude
    angle = time * medium.frequency + medium.phase
    return Vec(a.x * math.sin(angle.x), a.y * math.sin(angle.y), a.z * math.sin(angle.z))


@compiled
def unknown_force(medium: Medium, robot: int, x: Vec, v: Vec, time: float) -> Vec:
    """Return -f(x, v) - d(t), the force that drag and the disturbance put on a robot (N)."""
    return -1.0 * (drag(medium, robot, x, v) + disturbance(medium, time))
