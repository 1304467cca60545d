"""What `check` says about a "wheel_speeds" drive, under which a robot may turn less than it is commanded to."""

from mjnav.bodies.wheeled import Wheeled
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import Finding, with_flags

UNDER_TURNING = 0.8
"""A robot that turns at less than this fraction of the commanded rate needs a higher `turn_gain`."""
_SLOW_TURN_RATE = 0.5
"""Below this (rad/s), turning takes up much of a trip."""


def robot_turns_fast_enough(setup: Setup) -> Finding | None:
    """Report the robot that turns least, and test that this leaves it a useful turn rate."""
    vehicles = {
        robot: vehicle
        for robot, vehicle in enumerate(setup.vehicles)
        if isinstance(vehicle, Wheeled) and vehicle.needs_twists
    }
    if not vehicles:
        return None
    robot = min(vehicles, key=lambda each: vehicles[each].turn_ratio)
    vehicle = vehicles[robot]
    evidence = f"{turning_in_words(vehicle)}, so at up to about {vehicle.top_turn_rate:.2g} rad/s"
    name = "The robot turns fast enough"
    if vehicle.turn_ratio >= UNDER_TURNING:
        return Finding(name, "comfort", True, evidence, "")
    evidence += "; the steering and any derived gains allow for that, but a Twist of your own is sent as it is"
    settings = matching_turn_gain(setup.scenario, robot, vehicle)
    remedy = with_flags(setup, "Raise turn_gain, here and on the real robot", settings)
    return Finding(name, "comfort", vehicle.top_turn_rate >= _SLOW_TURN_RATE, evidence, remedy)


def turning_in_words(vehicle: Wheeled) -> str:
    """Return a sentence, with no full stop, on how much of a commanded turn the robot's model makes."""
    return f"With turn_gain = {vehicle.turn_gain:g} the model turns at {vehicle.turn_ratio:.0%} of the commanded rate"


def matching_turn_gain(scenario: Scenario, robot: int, vehicle: Wheeled) -> Settings:
    """Return the setting with which one robot turns as it is commanded to."""
    robots = "robots" if len(scenario.robots) == 1 else f"robots.{robot}"
    return {f"{robots}.vehicle.turn_gain": vehicle.matching_turn_gain}
