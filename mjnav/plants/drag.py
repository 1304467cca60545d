"""The forces that the controller does not know: drag f(x, v), the disturbance d(t), and a user's own force."""

import math
from typing import NamedTuple, get_args

import numpy as np

from mjnav.geometry.vector import ZERO, Vec, as_vec, norm, store, vec
from mjnav.jit import Array, Table, by_reference, compiled
from mjnav.jit.closures import NO_CLOSURE, Closure, call
from mjnav.plants.user_code import call_user, checked_vector
from mjnav.scenario.robot import DragKind
from mjnav.setup.prepare import Setup

_KINDS = get_args(DragKind)
_LINEAR, _QUADRATIC, _RIPPLE, _COULOMB = map(_KINDS.index, ("linear", "quadratic", "ripple", "coulomb"))
_DRAG = np.dtype([("kind", np.int64), ("alpha", np.float64), ("force", np.float64)], align=True)
_TIME, _POSITION, _VELOCITY, _INPUTS = 0, 1, 4, 7
"""Where each argument of a user's force begins in `Medium.user_inputs`, and that array's length."""


@by_reference
class Medium(NamedTuple):
    """Each robot's drag model, and the wind, the disturbance and the user's force that act on all of them."""

    drags: Table
    amplitude: Vec
    frequency: Vec
    phase: Vec
    wind: Vec
    user_force: Closure
    user_inputs: Array
    user_output: Array


def medium_of(setup: Setup) -> Medium:
    """Return the scenario's drag, disturbance, wind and user's force, as the tables that compiled code reads."""
    scenario = setup.scenario
    rows = [(_KINDS.index(robot.drag.kind), robot.drag.alpha, robot.drag.force or 0.0) for robot in scenario.robots]
    wave = scenario.disturbance
    amplitude, frequency, phase = map(as_vec, (wave.amplitude, wave.frequency, wave.phase)) if wave else [ZERO] * 3
    inputs = np.zeros(_INPUTS)
    output = np.zeros(3)
    user_force = _user_force(setup, inputs, output)
    return Medium(np.array(rows, _DRAG), amplitude, frequency, phase, as_vec(scenario.wind), user_force, inputs, output)


def _user_force(setup: Setup, inputs: Array, output: Array) -> Closure:
    """Return the closure that calls the user's force on `inputs` and writes `output`, or `NO_CLOSURE`."""
    if not setup.scenario.force:
        return NO_CLOSURE
    function = setup.scenario.force.require_function()
    dimension = setup.scenario.dimension
    position = inputs[_POSITION : _POSITION + dimension]
    velocity = inputs[_VELOCITY : _VELOCITY + dimension]
    force = output[:dimension]

    def evaluate() -> None:
        answer = call_user("force", function, float(inputs[_TIME]), position.copy(), velocity.copy())
        force[:] = checked_vector("force", answer, dimension)

    return setup.python_calls.closure(evaluate, inputs[_TIME:_POSITION], inputs, force)


@compiled
def _ripple(alpha: float, x: Vec, v: Vec) -> Vec:
    """Return the paper's f_i = alpha/16 sin((x_1 + x_2)/2) (exp(-|v_i|) + 1) v_i."""
    damped = Vec(math.exp(-abs(v.x)) * v.x, math.exp(-abs(v.y)) * v.y, math.exp(-abs(v.z)) * v.z)
    return alpha / 16 * math.sin((x.x + x.y) / 2) * (damped + v)


@compiled
def drag(medium: Medium, robot: int, x: Vec, v: Vec) -> Vec:
    """Return the paper's f(x, v) for one robot (N), with v taken relative to the wind."""
    v = v - medium.wind
    kind = medium.drags[robot].kind
    alpha = medium.drags[robot].alpha
    if kind == _LINEAR:
        return alpha * v
    if kind == _QUADRATIC:
        return alpha * norm(v) * v
    if kind == _RIPPLE:
        return _ripple(alpha, x, v)
    if kind == _COULOMB and norm(v) > 0:
        limit = medium.drags[robot].force
        return (limit * math.tanh(alpha * norm(v) / limit) / norm(v)) * v
    return ZERO


@compiled
def disturbance(medium: Medium, time: float) -> Vec:
    """Return the paper's d(t) (N)."""
    a = medium.amplitude
    angle = time * medium.frequency + medium.phase
    return Vec(a.x * math.sin(angle.x), a.y * math.sin(angle.y), a.z * math.sin(angle.z))


@compiled
def unknown_force(medium: Medium, robot: int, x: Vec, v: Vec, time: float) -> Vec:
    """Return -f(x, v) - d(t), the force that drag and the disturbance put on a robot, plus the user's force (N)."""
    force = -1.0 * (drag(medium, robot, x, v) + disturbance(medium, time))
    if not medium.user_force.function:
        return force
    medium.user_inputs[_TIME] = time
    store(x, medium.user_inputs[_POSITION:])
    store(v, medium.user_inputs[_VELOCITY:])
    call(medium.user_force, ())
    return force + vec(medium.user_output)
