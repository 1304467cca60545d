"""Refusals of a start, goal or waypoint that is not in free space. What only breaks an assumption is in `theorem/`."""

import math

import numpy as np
import shapely

from mjnav.errors import InputError
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.motion import nearest_mover
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array
from mjnav.law.collars import outer_radius
from mjnav.planning.routes import distances_to_surfaces
from mjnav.planning.routing import Problem
from mjnav.scenario.model import Scenario
from mjnav.setup.free_space import extent_in_words, nearest_free_point
from mjnav.setup.names import surface_name
from mjnav.world.clearance import (
    ROBOT,
    WORKSPACE_BOUNDARY,
    World,
    clearance_without_movers,
    distance_to_solid,
    nearest_surface,
)
from mjnav.world.footprints import TOLERANCE, placed
from mjnav.world.source import Source
from mjnav.world.world_files import WorldFile


def refuse_blocked_points(scenario: Scenario, world: World, known_world: World) -> None:
    """Raise `InputError` unless every start, goal and given waypoint is free, in truth and on a believed map."""
    _refuse_unclear_storey(scenario)
    _refuse_blocked_points(scenario, world, scenario.sources)
    if scenario.map_is_belief:
        _refuse_blocked_points(scenario, known_world, scenario.known_sources)


def _refuse_unclear_storey(scenario: Scenario) -> None:
    source = WorldFile.of(scenario)
    floor = source.floor if source else None
    if floor and floor.upper_storey:
        raise InputError(
            f'robots.0.start: the floor there is at z = {floor.level:.3g} m, under geom "{floor.upper_storey}" '
            "at z = 0, and in 2D it is not clear which of the two the robot is on: "
            "remove the storey that it is not on, or give 3 coordinates"
        )


def _refuse_blocked_points(scenario: Scenario, world: World, sources: tuple[Source, ...]) -> None:
    checker = _PointChecker(scenario, world, sources)
    for end in ("start", "goal"):
        points = in_space([getattr(robot, end) for robot in scenario.robots])
        for index in range(len(points)):
            problem = checker.problem(points, index, end)
            if problem:
                raise InputError(f"robots.{index}.{end}: {problem}{_suggestion(scenario, world, end)}")
    _refuse_starts_inside_movers(scenario, world)
    route = scenario.robots[0].route
    for number, waypoint in enumerate(route if isinstance(route, tuple) else ()):
        problem = checker.problem(in_space([waypoint]), 0, "waypoint")
        if problem:
            raise InputError(f"robots.0.route.{number}: {problem}")


def refuse_blocked_footprints(scenario: Scenario, world: World) -> None:
    """Raise `InputError` if a ground robot's footprint, which reaches beyond its radius, touches anything at t = 0."""
    outlines: list[shapely.Polygon] = []
    for index, robot in enumerate(scenario.robots):
        footprint = robot.body.footprint
        if footprint is None:
            return
        assert robot.heading_deg is not None
        outline = shapely.Polygon(placed(footprint.corners, robot.start, math.radians(robot.heading_deg)))
        touched = [f"robot {other}" for other in range(index) if outline.distance(outlines[other]) <= 2 * TOLERANCE]
        if distances_to_surfaces(world, np.array([robot.start]))[0] < footprint.reach + 2 * TOLERANCE:
            touched += _obstacle_within(scenario, world, outline, footprint.reach / 100)
        if touched:
            raise InputError(
                f"robots.{index}.start: facing {robot.heading_deg:g} degrees, the robot's footprint touches "
                f"{touched[0]}: move the start, or set heading_deg"
            )
        outlines.append(outline)


def _obstacle_within(scenario: Scenario, world: World, outline: shapely.Polygon, resolution: float) -> list[str]:
    """Return the name of an obstacle that touches the outline or lies inside it, or an empty list."""
    low, high = np.reshape(outline.bounds, (2, 2))
    grid = np.mgrid[low[0] : high[0] : resolution, low[1] : high[1] : resolution].reshape(2, -1).T
    tiny_obstacles = world.solids["center"][world.solids["radius"] < resolution, :2]  # The grid could miss these.
    candidates = np.vstack([grid, tiny_obstacles])
    edge = shapely.get_coordinates(outline.exterior.segmentize(resolution / 10))
    points = np.vstack([edge, candidates[shapely.contains_xy(outline, *candidates.T)]])
    distances = distances_to_surfaces(world, points)
    if distances.min() > 2 * TOLERANCE:
        return []
    _, surface = nearest_surface(world, as_vec(points[distances.argmin()]))
    return [surface_name(scenario, world, surface)]


def _refuse_starts_inside_movers(scenario: Scenario, world: World) -> None:
    moving = scenario.moving
    if not moving:
        return
    for index, robot in enumerate(scenario.robots):
        distance, number = nearest_mover(world.movers, as_vec(robot.start), 0.0, robot.radius + 1e-12)
        if number != NONE:
            is_recorded = number >= len(moving.spheres)
            remedy = "move the start, or change tracks.start" if is_recorded else "move the start"
            raise InputError(
                f"robots.{index}.start: the robot is inside {moving.name_of(number)} there at time 0, by "
                f"{abs(distance - robot.radius):.3g} m: {remedy}"
            )


def _suggestion(scenario: Scenario, world: World, end: str) -> str:
    """Return sentences to append that offer a free start or goal, for a single robot on a map."""
    robot = scenario.robots[0]
    is_on_a_map = robot.route == "auto" or scenario.cells or scenario.convexes
    if len(scenario.robots) > 1 or not is_on_a_map:
        return ""
    point, other_end = (robot.start, robot.goal) if end == "start" else (robot.goal, robot.start)
    problem = Problem.of(scenario, world.radius)
    if scenario.map_is_belief:  # The point must be free in both.
        problem = problem._replace(sources=scenario.given_sources)
    nearest = nearest_free_point(problem, point, other_end)
    offer = f"The nearest free point is --{end} {nearest}" if nearest else "The robot is too large for any point"
    return f". {extent_in_words(scenario)}. {offer}"


class _PointChecker:
    """Tests points against the true obstacles, and against the larger shapes that the law avoids in their place."""

    def __init__(self, scenario: Scenario, world: World, sources: tuple[Source, ...]) -> None:
        self._world = world
        self._radius = scenario.robots[0].radius
        self._sources = sources
        self._shapes = {index: each for index, each in scenario.fixed_obstacles.items() if not isinstance(each, Sphere)}

    def problem(self, points: Array, robot: int, noun: str) -> str:
        """Return why a robot cannot be at its row of `points`, or an empty string.

        `noun` is "start", "goal" or "waypoint".
        """
        clearance, surface = clearance_without_movers(self._world, points, robot)
        if clearance > 0:
            problems = [source.why_enclosed(points[robot], noun) for source in self._sources]
            problems += [self._inside_envelope(points[robot], noun), self._inside_padding(points[robot], robot, noun)]
            return next(filter(None, problems), "")
        depth = abs(clearance)
        if surface.kind == WORKSPACE_BOUNDARY:
            remedy = f"move the {noun}, or raise workspace_radius"
            return f"the robot is outside the workspace there, by {depth:.3g} m: {remedy}"
        if surface.kind == ROBOT:
            other = f"robot {surface.number} (robots.{surface.number}.{noun})"
            return f"robot {robot} overlaps {other}, by {depth:.3g} m: move their {noun}s apart"
        solid = self._world.solids[surface.number]
        return self._sources[solid["source"]].why_blocked(solid["number"], depth, noun)

    def _inside_envelope(self, point: Array, noun: str) -> str:
        """Describe a point inside the smooth envelope around a star, polygon or ellipsoid."""
        for index, shape in self._shapes.items():
            envelope = envelope_of(shape, self._radius)
            offset = point - in_space([shape.center])[0]
            distance = np.linalg.norm(offset)
            if distance < outer_radius(envelope) and envelope.encloses(offset):
                depth = envelope.radius(offset / distance) - distance
                return (
                    f"the {noun} is clear of obstacle {index} (obstacles.{index}), but inside the smoothed envelope "
                    f"that the law avoids: move it more than {depth:.2g} m further from the {shape.kind}'s centre"
                )
        return ""

    def _inside_padding(self, point: Array, robot: int, noun: str) -> str:
        """Describe a point within the depth by which the law's covering spheres extend beyond an obstacle."""
        world = self._world
        for index, source in enumerate(self._sources):
            depth = source.cover_depth(world.robot_radii.max())
            if not depth:
                continue
            for solid in world.solids[world.solids["source"] == index]:
                if distance_to_solid(world, solid, as_vec(point)) - world.robot_radii[robot] <= depth:
                    name = source.name_of(solid["number"])
                    return f"the law keeps {depth:.2g} m from {name}: move the {noun} further away"
        return ""
