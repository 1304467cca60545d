"""The findings for a scenario with a cruise speed, whose barriers are meant to be wide and to overlap."""

import math

from mjnav.gains.derivation import SMALLEST_GAIN, strongest_repulsion
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import legs
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down
from mjnav.theorem.finding import Finding, with_flags


def attraction_is_bounded(setup: Setup) -> Finding:
    """State what the theorems say about the bounded attraction that a cruise speed gives. It always holds."""
    evidence = f"The goal's attraction is limited to {setup.law.gains.cruise_speed:g} m/s; arrival is not guaranteed"
    return Finding("The proof of safety covers a cruise speed", "safety", True, evidence, "")


def robot_can_stop(setup: Setup) -> Finding | None:
    """Test that the robot can stop from its cruise speed within the clearance that it has."""
    tuning = Tuning(setup)
    force_limit = setup.scenario.hardware.force_limit or math.inf
    if tuning.stops_at_once or tuning.stopping_clearance == math.inf or force_limit <= tuning.dynamics.load:
        return None
    speed = min(setup.law.gains.cruise_speed, tuning.dynamics.handling.top_speed)
    needed = tuning.stopping_distance(speed)
    available = tuning.stopping_clearance
    evidence = f"From {speed:g} m/s the robot needs {needed:.2g} m to stop, and it has {available:.2g} m"
    slower = tuning.stoppable_speed
    remedy = with_flags(setup, f"It can stop from {slower:g} m/s", {"controller.cruise_speed": slower})
    return Finding("The robot can stop from the cruise speed", "comfort", needed <= available, evidence, remedy)


def vehicle_can_cruise(setup: Setup) -> Finding | None:
    """Test that the cruise speed is within the vehicle's top speed."""
    top_speed = Tuning(setup).dynamics.handling.top_speed
    if top_speed == math.inf:
        return None
    speed = setup.law.gains.cruise_speed
    evidence = f"The cruise speed is {speed:g} m/s, and the vehicle's max_speed is {top_speed:g} m/s"
    remedy = with_flags(setup, "Lower the cruise speed", {"controller.cruise_speed": top_speed})
    return Finding("The vehicle can reach the cruise speed", "comfort", speed <= top_speed, evidence, remedy)


def k1_reaches_cruise_speed(setup: Setup) -> Finding | None:
    """Report a given k1, such as the paper's, that is too low for the attraction ever to reach the cruise speed."""
    gains = setup.law.gains
    slowing_distance = gains.cruise_speed / (2 * gains.k1)
    longest_leg = max(distance for distance, _ in legs(setup.scenario))
    bandwidth = gains.k_v / setup.truth["mass"].max()
    if "controller.k1" in setup.derived or slowing_distance < longest_leg / 2 or gains.k1 > bandwidth / 40:
        return None
    evidence = (
        f"With the given k1 = {gains.k1:g} the robot slows down from {slowing_distance:.2g} m before its target, "
        "so it never reaches the cruise speed"
    )
    settings, _ = Tuning(setup).retuned()
    derived_gains = {key: value for key, value in settings.items() if key.startswith("controller.")}
    remedy = with_flags(setup, "Leave the gains out, or use those that would be derived", derived_gains)
    return Finding("The gains suit the cruise speed", "comfort", False, evidence, remedy)


def repulsion_is_weak_at_the_ends(setup: Setup) -> Finding:
    """Test that the barriers neither throw a robot away from its start, nor hold it outside the goal tolerance."""
    gains = setup.law.gains
    at_start = strongest_repulsion(setup.law, setup.law.robots["start"][None])
    at_goal = strongest_repulsion(setup.law, setup.law.robots["goal"][None])
    allowed_at_start = 2 * gains.cruise_speed
    # The attraction that remains at the edge of the goal tolerance must outweigh the repulsion.
    allowed_at_goal = min(gains.k1 * setup.scenario.goal_tolerance, gains.cruise_speed / 2)
    excess = max(at_start / allowed_at_start, at_goal / allowed_at_goal)
    figures = f"{at_start:.2g} m/s at the start, and {at_goal:.2g} m/s at the goal"
    evidence = figures if excess <= 1 else f"The barriers' repulsion is too strong: {figures}"
    lower = {"controller.k2": rounded_down(max(gains.k2 / max(2 * excess, 1), SMALLEST_GAIN))}
    remedy = with_flags(setup, "Move the start or the goal away from obstacles, or lower the barriers", lower)
    name = "The barriers' repulsion is weak at the start and the goal"
    return Finding(name, "comfort", excess <= 1, evidence, remedy)
