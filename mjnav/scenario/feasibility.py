"""What is impossible, and so refused. What merely breaks an assumption is left to `assumptions`."""

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array
from mjnav.law.collars import outer_radius
from mjnav.scenario.model import TICK_EFFECTS, Scenario
from mjnav.world.clearance import WALL, World, clearance, distance_to_body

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
    for end in ("start", "goal"):
        points = in_space([getattr(robot, end) for robot in scenario.robots])
        for robot in range(len(points)):
            _refuse_blocked(scenario, world, points, robot, end, end)
    if isinstance(route := scenario.robots[0].route, tuple):
        for number, waypoint in enumerate(route):
            _refuse_blocked(scenario, world, in_space([waypoint]), 0, f"route.{number}", "waypoint")


def _refuse_blocked(scenario: Scenario, world: World, points: Array, robot: int, key: str, noun: str) -> None:
    gap, against = clearance(world, points, robot)
    depth, other = f"by {abs(gap):.3g} m", against - len(world.bodies)
    if gap > 0:
        problem = _hidden_by_a_shape(scenario, points[robot], noun) or _hidden_by_the_map(
            scenario, world, points, robot, noun
        )
    elif against == WALL:
        problem = f"the robot is outside the workspace there, {depth}: move the {noun}, or raise workspace_radius"
    elif against < len(scenario.obstacles):
        problem = f"the robot is inside obstacle {against} (obstacles.{against}) there, {depth}: move the {noun} out"
    elif other < 0:
        problem = (
            f"the robot is on a wall, in unknown space or off the map there, {depth}: move the {noun} to free space"
        )
        if scenario.map_file and scenario.map_file.blocks_unknown:
            problem += ', or open unknown space with map_unknown = "free"'
    else:
        problem = f"robot {robot} overlaps robot {other} (robots.{other}.{key}), {depth}: move their {noun}s apart"
    if problem:
        raise InputError(f"robots.{robot}.{key}: {problem}")


def _hidden_by_a_shape(scenario: Scenario, point: Array, noun: str) -> str | None:
    for index, shape in enumerate(scenario.obstacles):
        if not isinstance(shape, Sphere):
            envelope, offset = envelope_of(shape, scenario.robots[0].radius), point - in_space([shape.center])[0]
            distance = np.linalg.norm(offset)
            if distance < outer_radius(envelope) and envelope.encloses(offset):
                depth = envelope.radius(offset / distance) - distance
                return (
                    f"it is clear of obstacle {index} (obstacles.{index}), but inside the smoothed envelope that the "
                    f"law keeps out of: move the {noun} more than {depth:.2g} m further from the {shape.kind}'s centre"
                )
    return None


def _hidden_by_the_map(scenario: Scenario, world: World, points: Array, robot: int, noun: str) -> str | None:
    if not scenario.map_file:
        return None
    gap = distance_to_body(world, world.bodies[-1], as_vec(points[robot])) - world.robot_radii[robot]
    depth = scenario.map_file.cover_depth(world.robot_radii.max())
    return (
        None if gap > depth else f"the law keeps {depth:.2g} m from the map's walls: move the {noun} further from them"
    )
