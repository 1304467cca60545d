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
    drags: Table
    amplitude: Vec
    frequency: Vec
    phase: Vec


def medium_of(scenario: Scenario) -> Medium:
    drags = [robot.drag for robot in scenario.robots]
    rows = table(_DRAG, len(drags), kind=[_KINDS.index(d.kind) for d in drags], alpha=[d.alpha for d in drags])
    if not (gusts := scenario.disturbance):
        return Medium(rows, ZERO, ZERO, ZERO)
    return Medium(rows, as_vec(gusts.amplitude), as_vec(gusts.frequency), as_vec(gusts.phase))


@compiled
def _ripple(alpha: float, x: Vec, v: Vec) -> Vec:
    """The paper's f_i = alpha/16 sin((x_1 + x_2)/2) (exp(-|v_i|) + 1) v_i."""
    damped = Vec(math.exp(-abs(v.x)) * v.x, math.exp(-abs(v.y)) * v.y, math.exp(-abs(v.z)) * v.z)
    return alpha / 16 * math.sin((x.x + x.y) / 2) * (damped + v)


@compiled
def drag(medium: Medium, robot: int, x: Vec, v: Vec) -> Vec:
    kind, alpha = medium.drags[robot].kind, medium.drags[robot].alpha
    if kind == _LINEAR:
        return alpha * v
    if kind == _QUADRATIC:
        return alpha * norm(v) * v
    if kind == _RIPPLE:
        return _ripple(alpha, x, v)
    return ZERO


@compiled
def disturbance(medium: Medium, time: float) -> Vec:
    a, angle = medium.amplitude, time * medium.frequency + medium.phase
    return Vec(a.x * math.sin(angle.x), a.y * math.sin(angle.y), a.z * math.sin(angle.z))


@compiled
def unknown_force(medium: Medium, robot: int, x: Vec, v: Vec, time: float) -> Vec:
    """-f(x, v) - d(t)."""
    return -1.0 * (drag(medium, robot, x, v) + disturbance(medium, time))
