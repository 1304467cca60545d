"""What is impossible, and so refused. What merely breaks an assumption is left to `assumptions`."""

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.clearance import WALL, World, clearance
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.vector import in_space
from mjnav.scenario.model import TICK_EFFECTS, Scenario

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


def refuse_blocked_ends(scenario: Scenario, world: World) -> None:
    """Every start and goal must be in free space."""
    for end in ("start", "goal"):
        points = in_space([getattr(robot, end) for robot in scenario.robots])
        for index in range(len(points)):
            gap, against = clearance(world, points, index)
            if gap <= 0:
                raise InputError(f"robots.{index}.{end}: {_blocked(scenario, end, index, gap, against)}")
        _refuse_inside_envelope(scenario, end, points[0])


def _blocked(scenario: Scenario, end: str, robot: int, gap: float, against: int) -> str:
    depth = f"by {abs(gap):.3g} m"
    if against == WALL:
        return f"the robot is outside the workspace there, {depth}: move the {end}, or raise workspace_radius"
    if against < len(scenario.obstacles):
        return f"the robot is inside obstacle {against} (obstacles.{against}) there, {depth}: move the {end} out"
    other = against - len(scenario.obstacles)
    return f"robot {robot} overlaps robot {other} (robots.{other}.{end}), {depth}: move their {end}s apart"


def _refuse_inside_envelope(scenario: Scenario, end: str, point: np.ndarray) -> None:
    for index, shape in enumerate(scenario.obstacles):
        if isinstance(shape, Sphere):
            continue
        envelope, offset = envelope_of(shape, scenario.robots[0].radius), point - in_space([shape.center])[0]
        if envelope.encloses(offset):
            distance = np.linalg.norm(offset)
            raise InputError(
                f"robots.0.{end}: it is clear of obstacle {index} (obstacles.{index}), but inside the smoothed "
                f"envelope that the law keeps out of: move the {end} more than "
                f"{envelope.radius(offset / distance) - distance:.2g} m further from the {shape.kind}'s centre"
            )
