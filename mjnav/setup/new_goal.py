"""What the law is given when an event changes the goal. Only a single robot can get a new one."""

import contextlib
import math

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.fleet import leg_at
from mjnav.law.tables import POSITION, leg_to_goal, set_goal
from mjnav.planning.routing import route_between
from mjnav.setup.prepare import Setup


def head_for(setup: Setup, goal: tuple[float, ...], leg: int, state: Array) -> int:
    """Write a goal into the law's tables, and return the leg to go on with. If the goal is not new, that is `leg`.

    A robot that has a route gets a new one, from its position in `state`.
    """
    law = setup.law
    if not set_goal(law, goal):
        return leg
    if isinstance(setup.scenario.robots[0].route, tuple):
        position = state[0, POSITION : POSITION + len(goal)]
        _write_route(setup, position, goal)
    return leg_at(law, 0, state)


def waypoints_ahead(setup: Setup, leg: int) -> Array:
    """Return (count, dimension): the waypoints from a leg on, and then the goal, as the law's tables have them now."""
    last = leg_to_goal(setup.law)
    legs = setup.law.legs[min(leg, last) : last + 1]
    return legs["target"][legs["tolerance"] < math.inf, : setup.scenario.dimension]


def _write_route(setup: Setup, position: Array, goal: tuple[float, ...]) -> None:
    """Replace the waypoints of the law's legs. A leg with an infinite tolerance is spare, and is passed at once."""
    legs = setup.law.legs[: leg_to_goal(setup.law)]
    waypoints, tolerance = _new_route(setup, position, goal)
    kept = waypoints[:: math.ceil(len(waypoints) / len(legs)) or 1]
    legs["tolerance"] = math.inf
    legs["tolerance"][: len(kept)] = min(tolerance, setup.scenario.robots[0].waypoint_tolerance or math.inf)
    legs["target"][: len(kept)] = in_space(kept)


def _new_route(setup: Setup, position: Array, goal: tuple[float, ...]) -> tuple[tuple[tuple[float, ...], ...], float]:
    """Return waypoints and their tolerance (m).

    A robot may be closer to a wall than the planner allows. It then goes by way of the nearest point of its old route,
    and failing that straight for the goal.
    """
    here = tuple(position.round(3).tolist())  # Rounded, so that both plants plan the same route.
    with contextlib.suppress(InputError):
        return route_between(setup.scenario, setup.world.radius, here, goal)
    known = np.vstack([setup.scenario.robots[0].start, waypoints_ahead(setup, 0)[:-1]])
    nearest = tuple(known[np.linalg.norm(known - position, axis=1).argmin()].tolist())
    with contextlib.suppress(InputError):
        waypoints, tolerance = route_between(setup.scenario, setup.world.radius, nearest, goal)
        return (nearest, *waypoints), tolerance
    return (), math.inf
