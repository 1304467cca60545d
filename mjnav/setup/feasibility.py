"""Refusals of a run that would be too large to compute, or whose hardware is not fully described."""

from mjnav.errors import InputError
from mjnav.scenario.model import TICK_EFFECTS, Scenario

MAX_FIXED_STEPS = 200_000_000
_MAX_TABLE_ROWS = 20_000_000
"""The size limit of the log (samples times robots), and of the table of obstacles' detection times."""
_MAX_DELAYED_COMMANDS = 1_000_000
_FARTHEST_START = 1e8
"""Much beyond this (m), a position's rounding exceeds the accuracy of the clearance search, which then hardly ends."""


def refuse_oversized(scenario: Scenario, log_interval: float) -> None:
    """Raise `InputError` if the log would have too many rows, the run too many fixed steps, or a start is far off."""
    for index, robot in enumerate(scenario.robots):
        if max(map(abs, robot.start)) > _FARTHEST_START:
            raise InputError(
                f"robots.{index}.start: a coordinate is over {_FARTHEST_START:g} m, where clearance cannot be measured "
                "accurately: give it in metres, from an origin near the robot"
            )
    rows = scenario.duration / log_interval * len(scenario.robots)
    if rows > _MAX_TABLE_ROWS:
        raise InputError(
            f"simulation.log_interval: the log would have {rows:.2g} rows (samples times robots), and the "
            f"limit is {_MAX_TABLE_ROWS:,}: lengthen the interval or shorten the duration"
        )
    timestep = scenario.simulation.timestep
    if timestep and scenario.duration / timestep > MAX_FIXED_STEPS:
        raise InputError(
            f"simulation.timestep: the run would take more than the limit of {MAX_FIXED_STEPS:,} steps: "
            "lengthen the step, or leave it out for error control"
        )


def refuse_incomplete_hardware(scenario: Scenario) -> None:
    """Raise `InputError` if `[hardware]` needs a rate that it does not give, or would need too much memory or time."""
    hardware = scenario.hardware
    robot_count = len(scenario.robots)
    if hardware.rate is None:
        needing_rate = [key for key in hardware.effects if key in TICK_EFFECTS]
        if needing_rate:
            raise InputError(f"hardware.{needing_rate[0]}: this needs a sampled controller: set hardware.rate, in Hz")
        if scenario.guard:
            raise InputError("guard: it checks the command on each tick of a controller: set hardware.rate, in Hz")
    elif scenario.duration * hardware.rate > MAX_FIXED_STEPS:
        raise InputError(
            f"hardware.rate: the run would have more than the limit of {MAX_FIXED_STEPS:,} ticks: "
            "lower the rate or shorten the duration"
        )
    elif hardware.delay * hardware.rate * robot_count > _MAX_DELAYED_COMMANDS:
        raise InputError(
            f"hardware.delay: more than {_MAX_DELAYED_COMMANDS:,} commands would be waiting: give the delay in seconds"
        )
    if hardware.obstacle_range is not None and robot_count * len(scenario.obstacles) > _MAX_TABLE_ROWS:
        raise InputError(
            f"hardware.obstacle_range: with this key, robots times obstacles may be at most {_MAX_TABLE_ROWS:,}: "
            "remove it, or use fewer of either"
        )


def refuse_unstable_lag(scenario: Scenario) -> None:
    """Raise `InputError` if the lag is too short for the fixed step that a vehicle needs.

    Each step multiplies the lag's error by 1 - timestep / lag, so the error never dies away at half a step or less.
    """
    lag, timestep = scenario.hardware.lag, scenario.simulation.timestep
    needs_fixed_step = any(robot.vehicle and robot.vehicle.model.timestep for robot in scenario.robots)
    if needs_fixed_step and timestep and 0 < lag <= timestep / 2:
        raise InputError(
            f"hardware.lag: {lag:g} s is too short to simulate with this vehicle's fixed step of {timestep:g} s: "
            f"set it to 0 or to at least {timestep:g}, or set simulation.timestep to at most {lag:g}"
        )
