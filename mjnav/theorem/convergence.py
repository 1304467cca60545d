"""The assumptions that the convergence guarantee rests on. Without them a robot is safe, but may not arrive."""

import math

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.geometry.tree import NONE
from mjnav.setup.prepare import Setup
from mjnav.setup.spacing import Minimum, fleet_tau, widest_fleet_spacing
from mjnav.support.numbers import rounded_down
from mjnav.theorem.finding import Finding, with_flags


def passages_are_open(setup: Setup) -> Finding | None:
    """Test Assumption 2, that the robot can pass between any two obstacles."""
    scenario = setup.scenario
    if scenario.controller.cruise_speed and scenario.robots[0].route is not None:
        return None  # Convergence is not guaranteed in any case, and the route leads around the obstacles.
    name = "The robot can pass between all obstacles, as Assumption 2 requires"
    collars = setup.law.shapes.collars
    unmapped = np.flatnonzero(setup.law.obstacles["collar"] != NONE)[~collars["mapped"]]
    if len(unmapped):
        evidence = f"There is no room for the collar that maps obstacle {', '.join(map(str, unmapped))} to a sphere"
        remedy = f"Move the shapes apart, and away from the workspace boundary. {_against_local_minima(setup)}"
        return Finding(name, "convergence", False, evidence, remedy)

    gap, where = setup.spacing.gap
    if gap == math.inf:
        return None
    always_touching = [source.why_not_separated for source in scenario.known_sources if source.why_not_separated]
    if always_touching:
        evidence = always_touching[0]
    elif gap <= 0:
        evidence = f"The robot cannot pass between {where}: the gap is {abs(gap):.3g} m too narrow"
    else:
        world = " in the model world" if len(collars) else ""
        evidence = f"The narrowest passage{world}, between {where}, has {gap:.3g} m to spare"
    return Finding(name, "convergence", gap > 0, evidence, _against_local_minima(setup))


def _against_local_minima(setup: Setup) -> str:
    """Return the remedy for obstacles that the robot cannot pass between."""
    if len(setup.scenario.robots) > 1:
        return "Move the obstacles apart, or shrink the robots"
    if setup.scenario.robots[0].route is None:
        return with_flags(setup, 'Plan a way around with route = "auto"', {"robots.route": "auto"})
    return "The route leads around the local minima, but that is not proved"


def barriers_are_separate(setup: Setup) -> Finding | None:
    """Test that no two barriers act at the same point."""
    if setup.spacing.gap.value <= 0 or not setup.law.shapes.collars["mapped"].all():
        return None  # No tau would separate them, and `passages_are_open` reports that.
    limit = setup.spacing.tau_apart
    r_bar = setup.scenario.fleet.spacing
    if len(setup.scenario.robots) > 1 and r_bar:
        limit = min(limit, Minimum(fleet_tau(setup.scenario, r_bar), "two followers"))
    return _tau_is_within(setup, limit.value, "No two barriers overlap", f"The barriers of {limit.where} overlap")


def goals_are_outside_barriers(setup: Setup) -> Finding | None:
    """Test that no barrier acts at a goal."""
    limit = setup.spacing.tau_goal
    violation = f"A goal is inside a barrier, since {limit.where} are too close"
    return _tau_is_within(setup, limit.value, "The goal is outside every barrier", violation)


def _tau_is_within(setup: Setup, limit: float, name: str, violation: str) -> Finding | None:
    """Test an assumption that holds up to some tau. `violation` says what happens above that."""
    if limit == math.inf:
        return None
    tau = setup.law.gains.tau
    figures = f"tau is {tau:g} m^2; the limit is {limit:.3g} m^2"
    evidence = figures if tau <= limit else f"{violation} ({figures})"
    lower = {"controller.tau": rounded_down(max(0.99 * limit, SMALLEST_TAU))}
    return Finding(name, "convergence", tau <= limit, evidence, with_flags(setup, "Shorten the barriers' range", lower))


def fleet_is_spaced(setup: Setup) -> Finding | None:
    """Test Assumption 3, that a fleet's starts and goals leave the leader room to pass."""
    r_bar = setup.scenario.fleet.spacing
    if len(setup.scenario.robots) == 1 or r_bar is None:
        return None
    limit, where = widest_fleet_spacing(setup.scenario, setup.world.radius)
    if limit > 0:
        but = "and" if r_bar < limit else "but"
        evidence = f"fleet.spacing is {r_bar:g} m, {but} {where} allow up to {limit:.3g} m"
        remedy = with_flags(setup, "Move them apart, or lower the spacing", {"fleet.spacing": rounded_down(limit / 2)})
    else:
        evidence = f"{where[0].upper()}{where[1:]} are too close for any fleet.spacing"
        remedy = f"Move them more than {abs(2 * limit):.3g} m further apart"
    name = "The fleet's starts and goals are far enough apart, as Assumption 3 requires"
    return Finding(name, "convergence", r_bar < limit, evidence, remedy)
