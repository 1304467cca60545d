"""What the law is compared with.

To be fair, both baselines get what the law gets: its initial mass estimate, its velocity gain k_v, its approach
speed and the width of its shells. In place of adaptation they have what an engineer would add, integral action.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mjnav.controllers.protocol import Task
from mjnav.errors import SetupError
from mjnav.geometry.vector import VECTOR, Vec, as_vec, clip, dot, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.law.fleet import target
from mjnav.law.tables import Law, position, velocity
from mjnav.sensing.surfaces import KnownSurfaces, SurfaceFinder, find_surfaces

_OBSERVER = 0.1
"""The disturbance observer's bandwidth, as a fraction of the velocity loop's."""
_UNBOUNDED, _SOFT = 1e30, 8
"""In daqp's terms."""

_MEMORY = np.dtype(
    [
        ("outside", *VECTOR),  # the observer's estimate of weight, drag, and what the mass is wrong by
        ("strongest_pull", np.float64),
        ("has_ticked", np.bool_),
        # Of the last tick:
        ("velocity", *VECTOR),
        ("wanted", *VECTOR),  # the net force that it would aim for in free space
        ("horizon", np.float64),  # no surface beyond this can constrain the QP
    ],
    align=True,
)


@by_reference
class Tracker(NamedTuple):
    """Makes for the goal as the law does in free space, and cancels the forces that the assumed mass leaves out."""

    law: Law
    surfaces: KnownSurfaces
    dimension: int
    mass: float
    period: float
    force_limit: float
    shell: float
    bandwidth: float
    parameter: float
    """The potential field's strength, or the QP's margin."""
    memory: Table


def tracker(law: Law, surfaces: KnownSurfaces, task: Task, parameter: float) -> Tracker:
    mass = max(task.settings.mass_estimate, 0) or 1.0
    shell = math.sqrt(law.gains.tau)
    strongest_pull = _pull(law, Vec(shell, 0.0, 0.0)).x
    return Tracker(
        law=law,
        surfaces=surfaces,
        dimension=len(task.start),
        mass=float(mass),
        period=task.period,
        force_limit=task.force_limit,
        shell=shell,
        bandwidth=min(law.gains.k_v / mass, 0.25 / task.period),  # no more than the rate can carry
        parameter=float(parameter),
        memory=table(_MEMORY, len(law.robots), outside=mass * as_vec(task.gravity), strongest_pull=strongest_pull),
    )


@compiled
def _pull(law: Law, error: Vec) -> Vec:
    k = law.gains
    return (2 * k.k1 * (k.k_v + k.k_phi) / math.hypot(1, 2 * k.k1 * norm(error) / k.cruise_speed)) * error


@compiled
def _track(tracker: Tracker, leg: int, robot: int, state: Array, last_force: Vec) -> Row:
    """Bring one robot's memory up to this tick."""
    memory = tracker.memory[robot]
    v = velocity(state, robot)
    if memory.has_ticked:
        # The force is clipped, so that saturation does not wind the estimate up.
        net = clip(last_force, tracker.force_limit) + vec(memory.outside)
        surprise = v - (vec(memory.velocity) + (tracker.period / tracker.mass) * net)
        store(vec(memory.outside) + _OBSERVER * tracker.bandwidth * tracker.mass * surprise, memory.outside)
    pull = _pull(tracker.law, target(tracker.law, leg, robot) - position(state, robot))
    memory.strongest_pull = max(memory.strongest_pull, norm(pull))
    memory.has_ticked = True
    store(v, memory.velocity)
    store(pull - tracker.law.gains.k_v * v, memory.wanted)
    return memory


@compiled
def repel(tracker: Tracker, leg: int, state: Array, commands: Table) -> None:
    """Khatib's repulsion, eta (1/rho - 1/rho_0) / rho^2, scaled to the goal's strongest pull."""
    reach = tracker.shell
    surfaces = tracker.surfaces
    for robot, command in enumerate(commands):
        memory = _track(tracker, leg, robot, state, vec(command.force))
        eta = tracker.parameter * memory.strongest_pull * reach**3
        force = vec(memory.wanted)
        for surface in surfaces.found[: find_surfaces(surfaces, robot, state, tracker.law.clock[0], reach)]:
            rho = max(surface.clearance, 1e-3 * reach)
            force = force + (eta * (1 / rho - 1 / reach) / rho**2) * vec(surface.normal)
        store(force - vec(memory.outside), command.force)


def _least_acceleration(margin: float, pole: float, clearance: Any, opening: Any) -> Any:
    """Away from a surface, to keep h'' + 2 p h' + p^2 h >= 0."""
    return -2 * pole * opening - pole**2 * (clearance - margin)


_compiled_least_acceleration = compiled(_least_acceleration)


@compiled
def filter_for_safety(tracker: Tracker, leg: int, state: Array, commands: Table) -> None:
    """The tracker's force where that meets every constraint of the QP. Otherwise NaN, for `Solver` to fill in."""
    surfaces = tracker.surfaces
    margin = tracker.parameter * tracker.shell
    for robot, command in enumerate(commands):
        memory = _track(tracker, leg, robot, state, vec(command.force))
        acceleration = (1 / tracker.mass) * vec(memory.wanted)
        force = vec(memory.wanted) - vec(memory.outside)
        speed = norm(vec(memory.velocity)) + memory.strongest_pull / tracker.law.gains.k_v
        memory.horizon = margin + 2 * speed / tracker.bandwidth + norm(acceleration) / tracker.bandwidth**2
        is_allowed = True
        for surface in surfaces.found[: find_surfaces(surfaces, robot, state, tracker.law.clock[0], memory.horizon)]:
            opening = dot(vec(surface.normal), vec(memory.velocity) - vec(surface.velocity))
            least = _compiled_least_acceleration(margin, tracker.bandwidth, surface.clearance, opening)
            is_allowed &= dot(vec(surface.normal), acceleration) >= least and clip(force, tracker.force_limit) == force
        store(force if is_allowed else math.nan * force, command.force)


def qp_solver() -> Callable[..., tuple[Array, ...]]:
    try:
        import daqp
    except ImportError:
        raise SetupError("the cbf-qp controller needs daqp: in mjnav's folder, pip install '.[cbf]'") from None
    return daqp.solve


class Solver:
    """Finds the acceleration nearest to the tracker's that meets the constraints."""

    def __init__(self, tracker: Tracker) -> None:
        self._solve = qp_solver()
        self._tracker = tracker
        self._find = SurfaceFinder(tracker.surfaces)

    def __call__(self, state: Array, forces: Array) -> None:
        for robot in np.flatnonzero(np.isnan(forces[:, 0])).tolist():
            forces[robot] = 0.0
            forces[robot, : self._tracker.dimension] = self._force(robot, state)

    def _force(self, robot: int, state: Array) -> Array:
        tracker = self._tracker
        n, mass = tracker.dimension, tracker.mass
        memory = tracker.memory[robot]
        surfaces = self._find(robot, state, tracker.law.clock[0], memory["horizon"])
        opening = np.sum(surfaces["normal"] * (memory["velocity"] - surfaces["velocity"]), axis=1)
        margin = tracker.parameter * tracker.shell
        least = _least_acceleration(margin, tracker.bandwidth, surfaces["clearance"], opening)
        strongest = min(tracker.force_limit / mass, _UNBOUNDED)
        drift = memory["outside"][:n] / mass
        upper = np.concatenate([drift + strongest, np.full(len(least), _UNBOUNDED)])
        lower = np.concatenate([drift - strongest, least])
        # Soft constraints, so that a robot with no safe choice left still brakes as best it can.
        constraint_kinds = np.array([0] * n + [_SOFT] * len(least), np.int32)
        normals = np.ascontiguousarray(surfaces["normal"][:, :n])
        acceleration = self._solve(np.eye(n), -memory["wanted"][:n] / mass, normals, upper, lower, constraint_kinds)[0]
        return mass * (acceleration - drift)
