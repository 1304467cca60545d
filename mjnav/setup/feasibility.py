"""What is impossible, and so refused. What merely breaks an assumption is left to `assumptions`."""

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
from mjnav.scenario.model import TICK_EFFECTS, Scenario
from mjnav.setup.free_space import extent_in_words, nearest_that_will_do
from mjnav.world.clearance import ROBOT, WALL, World, clearance_without_movers, distance_to_solid, nearest_surface
from mjnav.world.footprints import TOLERANCE, placed

MOST_LOG_ROWS = 20_000_000
"""Samples times robots."""
MOST_FIXED_STEPS = 200_000_000
MOST_DELAYED = 1_000_000


def refuse_oversized(scenario: Scenario, log_interval: float) -> None:
    rows = scenario.duration / log_interval * len(scenario.robots)
    if rows > MOST_LOG_ROWS:
        raise InputError(
            f"simulation.log_interval: the log would have {rows:.2g} rows (samples times robots), and the "
            f"limit is {MOST_LOG_ROWS:,}: lengthen the interval or shorten the duration"
        )
    timestep = scenario.simulation.timestep
    if timestep and scenario.duration / timestep > MOST_FIXED_STEPS:
        raise InputError(
            f"simulation.timestep: the run would take more than the limit of {MOST_FIXED_STEPS:,} steps: "
            "lengthen the step, or leave it out for error control"
        )


def refuse_incomplete_hardware(scenario: Scenario) -> None:
    hardware = scenario.hardware
    if hardware.rate is None:
        for key in (key for key in hardware.effects if key in TICK_EFFECTS):
            raise InputError(f"hardware.{key}: it acts on a controller's ticks, so set hardware.rate too, in Hz")
    elif scenario.duration * hardware.rate > MOST_FIXED_STEPS:
        raise InputError(
            f"hardware.rate: the run would have more than the limit of {MOST_FIXED_STEPS:,} ticks: "
            "lower the rate or shorten the duration"
        )
    elif hardware.delay * hardware.rate * len(scenario.robots) > MOST_DELAYED:
        raise InputError(f"hardware.delay: more than {MOST_DELAYED:,} commands would be waiting: give it in seconds")
    if hardware.obstacle_range is not None and len(scenario.robots) * len(scenario.obstacles) > MOST_LOG_ROWS:
        raise InputError(f"hardware.obstacle_range: robots times obstacles may be at most {MOST_LOG_ROWS:,} with it")


def refuse_blocked_points(scenario: Scenario, world: World) -> None:
    """Every start, goal and given waypoint must be in free space."""
    hiders = _Hiders(scenario, world)
    for end in ("start", "goal"):
        points = in_space([getattr(robot, end) for robot in scenario.robots])
        for robot in range(len(points)):
            _refuse_blocked(scenario, world, hiders, points, robot, end, end)
    if moving := scenario.moving:
        for index, each in enumerate(scenario.robots):
            distance, number = nearest_mover(world.movers, as_vec(each.start), 0.0, each.radius + 1e-12)
            if number != NONE:
                later = ", or change tracks.start" if number >= len(moving.spheres) else ""
                raise InputError(
                    f"robots.{index}.start: the robot is inside {moving.name_of(number)} there at time 0, by "
                    f"{abs(distance - each.radius):.3g} m: move the start{later}"
                )
    if isinstance(route := scenario.robots[0].route, tuple):
        for number, waypoint in enumerate(route):
            _refuse_blocked(scenario, world, hiders, in_space([waypoint]), 0, f"route.{number}", "waypoint")


def refuse_blocked_footprints(scenario: Scenario, world: World) -> None:
    """A robot on a floor reaches beyond the disc that `refuse_blocked_points` tests."""
    outlines = []
    for index, robot in enumerate(scenario.robots if scenario.has_a_floor else ()):
        assert robot.vehicle and robot.heading_deg is not None
        footprint = robot.vehicle.footprint
        outline = shapely.Polygon(placed(footprint.corners, robot.start, math.radians(robot.heading_deg)))
        outlines.append(outline)
        touched = [f"robot {other}" for other in range(index) if outline.distance(outlines[other]) <= 2 * TOLERANCE]
        if distances_to_surfaces(world, np.array([robot.start]))[0] < footprint.reach + 2 * TOLERANCE:
            touched += _under(scenario, world, outline, footprint.reach / 100)
        if touched:
            raise InputError(
                f"robots.{index}.start: facing {robot.heading_deg:g} degrees, the robot's footprint touches "
                f"{touched[0]}: move the start, or set heading_deg"
            )


def _under(scenario: Scenario, world: World, outline: shapely.Polygon, pitch: float) -> list[str]:
    """The name of something within an outline, if there is any."""
    low, high = np.reshape(outline.bounds, (2, 2))
    grid = np.mgrid[low[0] : high[0] : pitch, low[1] : high[1] : pitch].reshape(2, -1).T
    candidates = np.vstack([grid, world.solids["center"][world.solids["radius"] < pitch, :2]])
    edge = shapely.get_coordinates(outline.exterior.segmentize(pitch / 10))
    points = np.vstack([edge, candidates[shapely.contains_xy(outline, *candidates.T)]])
    distances = distances_to_surfaces(world, points)
    if distances.min() > 2 * TOLERANCE:
        return []
    kind, number = nearest_surface(world, as_vec(points[distances.argmin()]))[1]
    if kind == WALL:
        return ["the wall"]
    return [scenario.sources[world.solids[number]["source"]].name_of(world.solids[number]["number"])]


def _refuse_blocked(
    scenario: Scenario, world: World, hiders: "_Hiders", points: Array, robot: int, key: str, noun: str
) -> None:
    gap, (kind, number) = clearance_without_movers(world, points, robot)
    by = f"by {abs(gap):.3g} m"
    if gap > 0:
        point = points[robot]
        problem = hiders.envelope_around(point, noun) or hiders.cover_over(point, robot, noun)
    elif kind == WALL:
        problem = f"the robot is outside the workspace there, {by}: move the {noun}, or raise workspace_radius"
    elif kind == ROBOT:
        problem = f"robot {robot} overlaps robot {number} (robots.{number}.{key}), {by}: move their {noun}s apart"
    else:
        solid = world.solids[number]
        problem = scenario.sources[solid["source"]].why_blocked(solid["number"], abs(gap), noun)
    if problem:
        raise InputError(f"robots.{robot}.{key}: {problem}{_where_instead(scenario, world, key)}")


def _where_instead(scenario: Scenario, world: World, end: str) -> str:
    """Sentences to append, for a robot alone on a map."""
    robot = scenario.robots[0]
    is_on_a_map = robot.route == "auto" or scenario.cells or scenario.convexes
    if len(scenario.robots) > 1 or end not in ("start", "goal") or not is_on_a_map:
        return ""
    point, other = (robot.start, robot.goal) if end == "start" else (robot.goal, robot.start)
    nearest = nearest_that_will_do(Problem.of(scenario, world.radius), point, other)
    offer = (
        f"The nearest point that will do is --{end} {nearest}" if nearest else "The robot is too large for any point"
    )
    return f". {extent_in_words(scenario)}. {offer}"


class _Hiders:
    """Free space that the law keeps out of. Each method says what hides a point, if anything does."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._world = world
        self._radius = scenario.robots[0].radius
        self._sources = scenario.sources
        self._shapes = {index: each for index, each in scenario.fixed_obstacles.items() if not isinstance(each, Sphere)}

    def envelope_around(self, point: Array, noun: str) -> str | None:
        for index, shape in self._shapes.items():
            envelope = envelope_of(shape, self._radius)
            offset = point - in_space([shape.center])[0]
            distance = np.linalg.norm(offset)
            if distance < outer_radius(envelope) and envelope.encloses(offset):
                depth = envelope.radius(offset / distance) - distance
                return (
                    f"it is clear of obstacle {index} (obstacles.{index}), but inside the smoothed envelope that the "
                    f"law keeps out of: move the {noun} more than {depth:.2g} m further from the {shape.kind}'s centre"
                )
        return None

    def cover_over(self, point: Array, robot: int, noun: str) -> str | None:
        world = self._world
        for index, source in enumerate(self._sources):
            depth = source.cover_depth(world.robot_radii.max())
            for solid in world.solids[world.solids["source"] == index] if depth else ():
                if distance_to_solid(world, solid, as_vec(point)) - world.robot_radii[robot] <= depth:
                    name = source.name_of(solid["number"])
                    return f"the law keeps {depth:.2g} m from {name}: move the {noun} further away"
        return None
