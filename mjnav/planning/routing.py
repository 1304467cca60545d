"""A robot's route through a known world: planning it if it is "auto", and measuring its clearance."""

import functools
import math
from typing import NamedTuple, Self

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.law.collars import outer_radius
from mjnav.planning.blockage import blockage_sentence
from mjnav.planning.routes import (
    NoRouteError,
    Trip,
    distances_to_surfaces,
    evenly_spaced,
    farthest_in_sight,
    plan,
    without_ends,
)
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_down
from mjnav.world.clearance import World, build_world
from mjnav.world.source import Region, Source
from mjnav.world.sources import shapes_of

_MAX_WAYPOINTS = 20_000
_PREFERRED_HEADWAY = 0.5
"""The preferred clearance is the distance covered in this time (s) at the cruise speed."""


class Problem(NamedTuple):
    """All that a plan depends on, so that it is made once however the gains or the hardware are varied."""

    start: tuple[float, ...]
    goal: tuple[float, ...]
    radius: float
    center: tuple[float, ...]
    workspace_radius: float
    sources: tuple[Source, ...]
    """The fixed obstacles that the robot knows. With a lidar they are the true ones, which no robot is given."""
    cruise_speed: float | None

    @classmethod
    def of(cls, scenario: Scenario, workspace_radius: float) -> Self:
        robot = scenario.robots[0]
        sources = scenario.known_sources if scenario.is_world_known else scenario.sources
        fixed = tuple(source for source in sources if not source.movers.most_at_once)
        return cls(
            start=robot.start,
            goal=robot.goal,
            radius=robot.radius,
            center=scenario.workspace_center,
            workspace_radius=workspace_radius,
            sources=fixed,
            cruise_speed=scenario.controller.cruise_speed,
        )

    @property
    def needed_radius(self) -> float:
        """The radius to plan for (m): the robot's, with the law's padding and a minimum clearance."""
        return self.radius + cover_depth(self.sources, self.radius) + _min_clearance(self.radius)

    def trip(self) -> Trip:
        world = build_world(self.center, self.workspace_radius, [self.radius], self.sources)
        keep_out = functools.partial(_in_envelopes, self)
        preferred_clearance = _PREFERRED_HEADWAY * (self.cruise_speed or 0.0)
        return Trip(world, np.array(self.start), np.array(self.goal), keep_out, preferred_clearance)

    def region(self) -> Region:
        """Return the box to plan in: a map's free space, or else the obstacles and both ends, with a margin."""
        for source in self.sources:
            if source.free_region:
                return source.free_region
        solids = [source.solids().rows for source in self.sources]
        corners = np.vstack([in_space([self.start, self.goal]), *(source.corners() for source in self.sources)])
        points = np.vstack([corners, *(rows["center"] for rows in solids)])[:, : len(self.start)]
        sizes = np.concatenate([np.zeros(len(corners)), *(rows["radius"] for rows in solids)])[:, None]
        low = (points - sizes).min(axis=0)
        high = (points + sizes).max(axis=0)
        margin = 4 * self.radius + 0.1 * (high - low).max() or 1.0
        low = np.maximum(low - margin, np.subtract(self.center, self.workspace_radius))
        high = np.minimum(high + margin, np.add(self.center, self.workspace_radius))
        return Region(low, high - low, 0.0, self.radius / 4 or margin)


def with_route(scenario: Scenario, world: World) -> Scenario:
    """Return the scenario with its route as a list of waypoints, and their tolerance filled in.

    With a lidar the route stays "auto", since it is planned during the run.
    """
    robot = scenario.robots[0]
    if robot.route is None or (robot.route == "auto" and not scenario.is_world_known):
        return scenario
    if robot.route == "auto":
        route, tolerance = _planned(Problem.of(scenario, world.radius))
    else:
        route, tolerance = robot.route, max(scenario.goal_tolerance, robot.radius)
    robot = robot.model_copy(update={"route": route, "waypoint_tolerance": robot.waypoint_tolerance or tolerance})
    return scenario.model_copy(update={"robots": (robot,)})


def route_between(
    scenario: Scenario, workspace_radius: float, start: tuple[float, ...], goal: tuple[float, ...]
) -> tuple[tuple[tuple[float, ...], ...], float]:
    """Return the waypoints between two other points, and their tolerance (m). Raise `InputError` if there is no way."""
    if math.dist(start, goal) <= scenario.goal_tolerance:
        return (), math.inf
    return _planned(Problem.of(scenario, workspace_radius)._replace(start=start, goal=goal))


def narrowest_clearance(scenario: Scenario, world: World) -> float | None:
    """Return the minimum clearance (m) of a route's start, waypoints and goal, to the obstacles as the law has them."""
    robot = scenario.robots[0]
    if not isinstance(robot.route, tuple) or not scenario.is_world_known:
        return None
    min_distance = distances_to_surfaces(world, np.array([robot.start, *robot.route, robot.goal])).min()
    return float(min_distance) - robot.radius - cover_depth(scenario.known_sources, robot.radius)


def cover_depth(sources: tuple[Source, ...], radius: float) -> float:
    """Return how far the spheres that the law avoids can protrude from the true obstacles (m)."""
    return max((source.cover_depth(radius) for source in sources), default=0.0)


@functools.lru_cache(maxsize=16)
def _planned(problem: Problem) -> tuple[tuple[tuple[float, ...], ...], float]:
    """Return the waypoints, and a tolerance (m) near the narrowest passage's width, so that corners are cut safely."""
    trip = problem.trip()
    depth = cover_depth(problem.sources, problem.radius)
    try:
        path = plan(trip, problem.region(), problem.needed_radius)
    except NoRouteError as refusal:
        widest = (refusal.widest - depth) / (1 + _min_clearance(1.0))
        remedy = (
            f"the largest radius that would pass is {rounded_down(widest):g} m" if widest > 0 else "none would pass"
        )
        remedy += blockage_sentence(refusal, problem.needed_radius, problem.sources)
        if any(source.cells and source.cells.blocks_unknown for source in problem.sources):
            remedy += '. The map\'s unknown cells count as walls, unless map_unknown = "free"'
        raise InputError(
            f"robots.0.route: there is no route from the start to the goal for a radius of {problem.radius:g} m; "
            f"{remedy}. Shrink the robot, open a passage, or move the start or the goal: mjnav show draws what "
            "can be reached"
        ) from None
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    distances = distances_to_surfaces(trip.world, path[1:-1])
    if problem.cruise_speed:
        narrowest = min(distances[without_ends(distances)].min(), problem.radius + 2 * trip.preferred_clearance)
        spacing = max(narrowest, length / _MAX_WAYPOINTS)
        tolerance = rounded_down(spacing)
        waypoints = farthest_in_sight(trip, path, problem.radius + depth, tolerance)
    else:
        spacing = max(distances.min(), length / _MAX_WAYPOINTS)
        tolerance = rounded_down(0.8 * spacing)
        waypoints = evenly_spaced(path, spacing)
    digits = 4 - math.floor(math.log10(spacing))
    return tuple(map(tuple, waypoints.round(digits).tolist())), tolerance


def _min_clearance(radius: float) -> float:
    """Return the clearance (m) that a route must leave for the barriers' shells."""
    return 0.02 * radius


def _in_envelopes(problem: Problem, points: Array) -> Array:
    """Return a mask of the points that are inside the smooth envelope of a non-spherical obstacle."""
    inside = np.zeros(len(points), bool)
    for shape in shapes_of(problem.sources):
        if not isinstance(shape, Sphere):
            envelope = envelope_of(shape, problem.radius)
            offsets = points - in_space([shape.center])
            near = np.linalg.norm(offsets, axis=1) < 1.02 * outer_radius(envelope)
            inside[near] |= envelope.encloses(offsets[near] / 1.02)
    return inside
