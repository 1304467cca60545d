"""Conditions that no proof needs, but that a run does: moderate forces, stable integration and enough time.

A finding whose stake is "comfort" affects only the size of the forces or the numerical integration.
"""

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.gains import formulas
from mjnav.jit import table
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import POSITION, obstacle_radii, without_movers
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import allowed_duration, free_trip_time
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.theorem.finding import Finding, with_flags
from mjnav.world.clearance import clearance_without_movers

_MIN_THICKNESS = 1e-6
_ADVISED_THICKNESS = 3e-4
"""The thinnest barrier that can be integrated, and one that is quick to integrate, as fractions of the trip."""


def starts_are_outside_barriers(setup: Setup) -> Finding:
    """Test that no barrier acts at a start, where it would give a very large initial force."""
    law = setup.law
    state = setup.initial_state
    commands = table(COMMAND, len(state))
    evaluate(law, setup.initial_leg, state, commands)
    forces = np.linalg.norm(commands["force"], axis=1)
    name = "The start is outside every barrier"
    squared_gap, robot = deepest_in_shell(without_movers(law), setup.initial_leg, state)
    if squared_gap >= law.gains.tau * (1 - 1e-9):
        return Finding(name, "comfort", True, f"The initial force is {forces.max():.3g} N", "")

    clearance, surface = clearance_without_movers(setup.believed_world, state, robot)
    evidence = (
        f"Robot {robot} starts inside a barrier, {clearance:.3g} m from {setup.believed_name_of(surface)}, "
        f"and the initial force is {forces[robot]:.3g} N"
    )
    overrides = {"controller.tau": rounded_down(max(squared_gap, SMALLEST_TAU))}
    remedy = with_flags(setup, "Move the start, or shorten the barriers' range", overrides)
    return Finding(name, "comfort", False, evidence, remedy)


def believed_starts_are_free(setup: Setup) -> Finding | None:
    """Test that a position bias does not put a robot inside a known obstacle, where the law is not defined."""
    bias = setup.scenario.hardware.position_bias
    if not bias:
        return None
    state = setup.initial_state  # a new array
    state[:, POSITION : POSITION + len(bias)] += bias
    name = "The measured start is free"
    for robot in range(len(state)):
        clearance, surface = clearance_without_movers(setup.known_world, state, robot)
        if clearance <= 0:
            evidence = (
                f"With this position_bias, robot {robot} believes that it starts inside "
                f"{setup.believed_name_of(surface)}. The law is not defined there, and its force is meaningless"
            )
            return Finding(name, "comfort", False, evidence, "Move the start, or reduce the bias")
    return Finding(name, "comfort", True, "With the position_bias, each robot still starts in free space", "")


def obstacles_are_sensed_in_time(setup: Setup) -> Finding | None:
    """Test that `obstacle_range` exceeds the barriers' range. Otherwise the force jumps when an obstacle is sensed."""
    sensing_range = setup.scenario.hardware.obstacle_range
    radii = setup.law.obstacles["radius"][: len(setup.scenario.obstacles)]
    if sensing_range is None or not len(radii):
        return None
    tau = setup.law.gains.tau
    contact_distance = radii.min() + setup.law.robots["radius"].min()
    thickest = float(formulas.shell_thickness(tau, contact_distance))
    holds = sensing_range >= thickest
    evidence = f"Obstacles are sensed at {sensing_range:g} m, and their barriers reach {thickest:.3g} m"
    if not holds:
        evidence += ", so the force jumps when one is sensed"

    remedy = with_flags(setup, "Raise the sensing range", {"hardware.obstacle_range": rounded_up(thickest)})
    fitting_tau = formulas.tau(sensing_range, contact_distance)
    if SMALLEST_TAU <= fitting_tau < tau:
        overrides = {"controller.tau": rounded_down(fitting_tau)}
        remedy = with_flags(setup, f"{remedy}, or shorten the barriers' range", overrides)
    return Finding("Obstacles are sensed before their barriers act", "comfort", holds, evidence, remedy)


def barriers_can_be_integrated(setup: Setup) -> Finding | None:
    """Report barriers that are so thin, for the length of the trip, that the integrator may fail in them."""
    robots = setup.law.robots
    radii = obstacle_radii(setup.law)
    if not len(radii):
        return None
    tau = setup.law.gains.tau
    thinnest = float(formulas.shell_thickness(tau, radii.max() + robots["radius"].min()))
    trip = np.linalg.norm(robots["goal"] - robots["start"], axis=1).max()
    if thinnest >= _MIN_THICKNESS * trip:
        return None
    evidence = (
        f"A barrier is only {thinnest:.2g} m thick, on a trip of {trip:.3g} m, so numerical integration may fail in it"
    )
    overrides = {"controller.tau": rounded_up(tau * _ADVISED_THICKNESS * trip / thinnest)}
    remedy = with_flags(setup, "Extend the barriers' range", overrides)
    return Finding("The barriers are thick enough to simulate", "comfort", False, evidence, remedy)


def duration_is_enough(setup: Setup) -> Finding:
    """Test that the run lasts at least as long as the trip would take in free space."""
    needed = free_trip_time(setup)
    duration = setup.scenario.duration
    evidence = f"In free space the trip takes about {needed:.0f} s, and the run lasts {duration:g} s"
    remedy = with_flags(setup, "Raise the duration", {"duration": allowed_duration(setup.scenario, 2 * needed)})
    if needed > duration:
        evidence += ", so expect a timeout"
        overrides = Tuning(setup).for_close_waypoints()
        if overrides:
            remedy = with_flags(setup, "Give a cruise speed, from which gains that suit a route are derived", overrides)
    return Finding("There is time to arrive", "time", needed <= duration, evidence, remedy)
