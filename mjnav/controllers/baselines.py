"""The baseline controllers: an artificial potential field, and a control barrier function QP.

For a fair comparison, both get the law's initial mass estimate, velocity gain k_v, approach speed and barrier width.
Instead of adaptation they have integral action, in the form of a disturbance observer.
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

_OBSERVER_BANDWIDTH = 0.1
"""The disturbance observer's bandwidth, as a fraction of the velocity loop's."""
_DAQP_INFINITY = 1e30
_DAQP_SOFT_CONSTRAINT = 8

_MEMORY = np.dtype(
    [
        ("external_force", *VECTOR),  # the observer's estimate of weight, drag and the effect of the mass error
        ("peak_attraction", np.float64),
        ("has_ticked", np.bool_),
        # As of the last tick:
        ("velocity", *VECTOR),
        ("nominal_force", *VECTOR),  # the net force that the tracker asks for without obstacles
        ("horizon", np.float64),  # no surface beyond this can constrain the QP
    ],
    align=True,
)


@by_reference
class Tracker(NamedTuple):
    """The nominal controller of both baselines: the law's free-space behaviour, with a disturbance observer."""

    law: Law
    surfaces: KnownSurfaces
    dimension: int
    mass: float
    period: float
    force_limit: float
    barrier_width: float
    bandwidth: float
    parameter: float
    """The potential field's strength, or the QP's margin."""
    memory: Table


def tracker(law: Law, surfaces: KnownSurfaces, task: Task, parameter: float) -> Tracker:
    """Return the baselines' nominal controller for one task, with its tunable `parameter`."""
    mass = max(task.settings.mass_estimate, 0) or 1.0
    barrier_width = math.sqrt(law.gains.tau)
    peak_attraction = _attraction(law, Vec(barrier_width, 0.0, 0.0)).x
    weight = mass * as_vec(task.gravity)
    return Tracker(
        law=law,
        surfaces=surfaces,
        dimension=len(task.start),
        mass=float(mass),
        period=task.period,
        force_limit=task.force_limit,
        barrier_width=barrier_width,
        bandwidth=min(law.gains.k_v / mass, 0.25 / task.period),  # limited by the control rate
        parameter=float(parameter),
        memory=table(_MEMORY, len(law.robots), external_force=weight, peak_attraction=peak_attraction),
    )


@compiled
def _attraction(law: Law, error: Vec) -> Vec:
    k = law.gains
    return (2 * k.k1 * (k.k_v + k.k_phi) / math.hypot(1, 2 * k.k1 * norm(error) / k.cruise_speed)) * error


@compiled
def _update_tracker(tracker: Tracker, leg: int, robot: int, state: Array, last_force: Vec) -> Row:
    """Update one robot's disturbance observer and nominal force, and return its memory."""
    memory = tracker.memory[robot]
    v = velocity(state, robot)
    if memory.has_ticked:
        # The force is clipped, so that saturation does not wind the estimate up.
        net_force = clip(last_force, tracker.force_limit) + vec(memory.external_force)
        velocity_error = v - (vec(memory.velocity) + (tracker.period / tracker.mass) * net_force)
        correction = _OBSERVER_BANDWIDTH * tracker.bandwidth * tracker.mass * velocity_error
        store(vec(memory.external_force) + correction, memory.external_force)
    attraction = _attraction(tracker.law, target(tracker.law, leg, robot) - position(state, robot))
    memory.peak_attraction = max(memory.peak_attraction, norm(attraction))
    memory.has_ticked = True
    store(v, memory.velocity)
    store(attraction - tracker.law.gains.k_v * v, memory.nominal_force)
    return memory


@compiled
def repel(tracker: Tracker, leg: int, state: Array, commands: Table) -> None:
    """Khatib's repulsion, eta (1/rho - 1/rho_0) / rho^2, scaled to the goal's peak attraction."""
    influence_range = tracker.barrier_width
    surfaces = tracker.surfaces
    for robot, command in enumerate(commands):
        memory = _update_tracker(tracker, leg, robot, state, vec(command.force))
        eta = tracker.parameter * memory.peak_attraction * influence_range**3
        force = vec(memory.nominal_force)
        count = find_surfaces(surfaces, robot, state, tracker.law.clock[0], influence_range)
        for surface in surfaces.found[:count]:
            rho = max(surface.clearance, 1e-3 * influence_range)
            force = force + (eta * (1 / rho - 1 / influence_range) / rho**2) * vec(surface.normal)
        store(force - vec(memory.external_force), command.force)


def _min_acceleration(margin: float, pole: float, clearance: Any, separation_rate: Any) -> Any:
    """Return the smallest acceleration away from a surface that keeps h'' + 2 p h' + p^2 h >= 0."""
    return -2 * pole * separation_rate - pole**2 * (clearance - margin)


_compiled_min_acceleration = compiled(_min_acceleration)


@compiled
def filter_for_safety(tracker: Tracker, leg: int, state: Array, commands: Table) -> None:
    """Command the nominal force if it meets every constraint of the QP. Otherwise write NaN, for `QpSolver`."""
    surfaces = tracker.surfaces
    margin = tracker.parameter * tracker.barrier_width
    for robot, command in enumerate(commands):
        memory = _update_tracker(tracker, leg, robot, state, vec(command.force))
        acceleration = (1 / tracker.mass) * vec(memory.nominal_force)
        force = vec(memory.nominal_force) - vec(memory.external_force)
        speed = norm(vec(memory.velocity)) + memory.peak_attraction / tracker.law.gains.k_v
        memory.horizon = margin + 2 * speed / tracker.bandwidth + norm(acceleration) / tracker.bandwidth**2
        is_allowed = True
        count = find_surfaces(surfaces, robot, state, tracker.law.clock[0], memory.horizon)
        for surface in surfaces.found[:count]:
            separation_rate = dot(vec(surface.normal), vec(memory.velocity) - vec(surface.velocity))
            minimum = _compiled_min_acceleration(margin, tracker.bandwidth, surface.clearance, separation_rate)
            is_allowed &= dot(vec(surface.normal), acceleration) >= minimum
            is_allowed &= clip(force, tracker.force_limit) == force
        store(force if is_allowed else math.nan * force, command.force)


def qp_solver() -> Callable[..., tuple[Array, ...]]:
    """Return DAQP's `solve` function, or raise `SetupError` if that package is not installed."""
    try:
        import daqp
    except ImportError:
        raise SetupError("the cbf-qp controller needs daqp: in mjnav's folder, pip install '.[cbf]'") from None
    return daqp.solve


class QpSolver:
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
        n = tracker.dimension
        mass = tracker.mass
        memory = tracker.memory[robot]
        surfaces = self._find(robot, state, tracker.law.clock[0], memory["horizon"])
        separation_rate = np.sum(surfaces["normal"] * (memory["velocity"] - surfaces["velocity"]), axis=1)
        margin = tracker.parameter * tracker.barrier_width
        minimum = _min_acceleration(margin, tracker.bandwidth, surfaces["clearance"], separation_rate)
        max_acceleration = min(tracker.force_limit / mass, _DAQP_INFINITY)
        drift = memory["external_force"][:n] / mass
        upper = np.concatenate([drift + max_acceleration, np.full(len(minimum), _DAQP_INFINITY)])
        lower = np.concatenate([drift - max_acceleration, minimum])
        # Soft constraints, so that a robot with no safe choice left still brakes as best it can.
        constraint_kinds = np.array([0] * n + [_DAQP_SOFT_CONSTRAINT] * len(minimum), np.int32)
        normals = np.ascontiguousarray(surfaces["normal"][:, :n])
        nominal = memory["nominal_force"][:n] / mass
        acceleration = self._solve(np.eye(n), -nominal, normals, upper, lower, constraint_kinds)[0]
        return mass * (acceleration - drift)
