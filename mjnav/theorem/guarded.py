"""The assumptions of the guard's proof, which is in docs/guard-proof.md. With a `[guard]` they replace the paper's."""

import math

from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import as_vec
from mjnav.guard.backups import backups_for
from mjnav.guard.bounds import GuardBounds, bounds_of
from mjnav.guard.reach import proved_backup
from mjnav.guard.remedies import largest_disturbance, largest_drag, sufficient_changes, why_no_backup
from mjnav.guard.sphere import initial_momentum, proof_of
from mjnav.guard.spreads import largest_errors
from mjnav.law.tables import POSITION
from mjnav.scenario.events import intervals
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.support.numbers import ceiled, floored, rounded_down, rounded_up
from mjnav.theorem.coverage import KEYS_IN_THE_GUARD_PROOF, uncovered_keys
from mjnav.theorem.finding import NO_PROOF, Finding, with_flags
from mjnav.world.clearance import clearance

_ROUNDING = 1e-12
"""The relative error that is forgiven in comparing a true value with its bound."""


def guard_findings(setup: Setup) -> list[Finding]:
    """Test each assumption of the guard's proof."""
    covered = _scenario_is_covered(setup.scenario)
    if setup.scenario.robots[0].vehicle:
        return [covered]
    bounds = bounds_of(setup.scenario)
    tests = (_mass_is_within_bounds, _drag_is_within_bound, _disturbance_is_within_bound, _has_a_backup)
    findings = [covered, *(test(setup, bounds) for test in tests)]
    if len(backups_for(bounds)):
        start = _start_is_proved(setup, bounds)
        findings += [start, *_start_held_by_bias(setup, bounds)] if start.holds else [start]
    return findings


def _scenario_is_covered(scenario: Scenario) -> Finding:
    name = "The guard's proof covers this kind of scenario"
    problem = _what_is_not_covered(scenario)
    if problem:
        return Finding(name, "safety", False, problem, NO_PROOF)
    return Finding(name, "safety", True, "A force-driven sphere among known, fixed obstacles, under any controller", "")


def _what_is_not_covered(scenario: Scenario) -> str:
    """Return a sentence on the first feature that is outside the proof, or an empty string."""
    if scenario.robots[0].vehicle:
        return f"The guard's proof needs a force-driven sphere, but the scenario has a {scenario.body.noun}"
    if scenario.moving:
        return "The guard's proof needs obstacles that are fixed, but some move"
    uncovered = uncovered_keys(scenario, KEYS_IN_THE_GUARD_PROOF)
    if uncovered:
        return f"The guard's proof does not cover {' or '.join(uncovered)}"
    for source in scenario.sources:
        if not source.is_in_theorem or source.as_known() is not source:
            return f"The guard's proof does not cover the obstacles of a {source.noun}"
    first = _constants(scenario)
    for interval in intervals(scenario):
        for quantity, value in _constants(interval.scenario).items():
            if value != first[quantity]:
                return f"The guard's proof needs a constant {quantity}, but an event changes it at {interval.start:g} s"
    return ""


def _constants(scenario: Scenario) -> dict[str, object]:
    hardware = scenario.hardware
    bias = as_vec(hardware.position_bias or (0, 0))
    return {"mass": scenario.robots[0].total_mass, "force limit": hardware.force_limit, "position bias": bias}


def _mass_is_within_bounds(setup: Setup, bounds: GuardBounds) -> Finding:
    mass = setup.scenario.robots[0].total_mass
    holds = _is_within(bounds.lightest, mass) and _is_within(mass, bounds.heaviest)
    side = "within" if holds else "outside"
    evidence = f"The true mass, {mass:g} kg, is {side} guard.mass, {bounds.lightest:g} to {bounds.heaviest:g} kg"
    wider = [rounded_down(min(mass, bounds.lightest), 3), rounded_up(max(mass, bounds.heaviest), 3)]
    remedy = with_flags(setup, "Widen the range", {"guard.mass": wider})
    return Finding("The mass is within the guard's range", "safety", holds, evidence, remedy)


def _drag_is_within_bound(setup: Setup, bounds: GuardBounds) -> Finding:
    name = "The drag is within the guard's bound"
    drags = [interval.scenario.robots[0].drag for interval in intervals(setup.scenario)]
    if not all(drag.is_bounded for drag in drags):
        evidence = "The guard's proof needs a bound on |f| / |v|, and quadratic drag has none"
        return Finding(name, "safety", False, evidence, "To keep the guarantee, use another kind of drag")
    largest = largest_drag(setup.scenario)
    holds = _is_within(largest, bounds.drag)
    side = "within" if holds else "above"
    evidence = f"The true drag, up to {largest:g} N s/m, is {side} guard.drag, {bounds.drag:g} N s/m"
    remedy = with_flags(setup, "Raise the bound", {"guard.drag": rounded_up(largest or 1, 3)})
    return Finding(name, "safety", holds, evidence, remedy)


def _disturbance_is_within_bound(setup: Setup, bounds: GuardBounds) -> Finding:
    """Test the disturbance. The drag that a wind adds counts as part of it."""
    largest = largest_disturbance(setup.scenario)
    holds = _is_within(largest, bounds.disturbance)
    side = "within" if holds else "above"
    has_wind = any(any(interval.scenario.wind) for interval in intervals(setup.scenario))
    cause = "disturbance with the wind's drag" if has_wind else "disturbance"
    evidence = f"The true {cause}, up to {largest:.6g} N, is {side} guard.disturbance, {bounds.disturbance:g} N"
    remedy = with_flags(setup, "Raise the bound", {"guard.disturbance": rounded_up(largest or 1, 3)})
    return Finding("Any other force is within the guard's bound", "safety", holds, evidence, remedy)


def _is_within(value: float, bound: float) -> bool:
    return value <= bound * (1 + _ROUNDING)


def _has_a_backup(setup: Setup, bounds: GuardBounds) -> Finding:
    name = "The bounds admit a backup controller"
    backups = backups_for(bounds)
    if not len(backups):
        return Finding(name, "safety", False, *why_no_backup(setup.scenario, bounds))
    top_speed = floored(backups["top_speed"][-1])
    return Finding(name, "safety", True, f"One stops the robot from any speed up to {top_speed} m/s", "")


def _start_is_proved(setup: Setup, bounds: GuardBounds) -> Finding:
    """Test that the first backup keeps the robot clear, from the stated start and initial velocity."""
    scenario = setup.scenario
    robot = scenario.robots[0]
    every_obstacle = setup.known_surfaces()._replace(sensed_at=setup.law.sensed_at[:0])

    def is_proved(stated: GuardBounds) -> bool:
        # This backup holds the first measured position, which noise puts away from the true one.
        proof = proof_of(stated, every_obstacle)
        proof = proof._replace(margin=stated.margin + largest_errors(stated)[0], sight=math.inf)
        return proved_backup(proof, as_vec(robot.start), initial_momentum(scenario, stated)) != NONE

    name = "A backup is proved at the start"
    room, _ = clearance(setup.world, setup.initial_state, 0, 0.0)
    situation = f"{floored(room)} m of clearance and a speed of {math.hypot(*robot.velocity):.3g} m/s"
    if is_proved(bounds):
        return Finding(name, "safety", True, f"The robot starts with {situation}", "")
    at_rest = backups_for(bounds)["position"]["at_rest"][0] + bounds.margin + largest_errors(bounds)[0]
    evidence = f"No backup is proved at the start, with {situation}: even at rest it needs {ceiled(at_rest)} m"
    remedy = "Move robots.start away from obstacles" + (", or lower robots.velocity" if any(robot.velocity) else "")
    changes = sufficient_changes(scenario, bounds, is_proved)
    if changes:
        remedy += f". Any one of these changes would do too: {changes}"
    return Finding(name, "safety", False, evidence, remedy)


def _start_held_by_bias(setup: Setup, bounds: GuardBounds) -> list[Finding]:
    """Return an unmet finding if the start is safe, but the bias makes it look too near for the guard to leave."""
    measured = setup.initial_state
    measured[0, POSITION : POSITION + 3] += as_vec(setup.scenario.hardware.position_bias or (0, 0))
    room, _ = clearance(setup.world, measured, 0, 0.0)
    needed = backups_for(bounds)["position"]["at_rest"][0] + bounds.margin
    if not bounds.position_bias or room > needed:
        return []
    evidence = (
        f"The guard may hold the robot at its start: with hardware.position_bias it measures {floored(room)} m "
        f"of clearance there, and it needs {ceiled(needed)} m to move"
    )
    remedy = "Move robots.start away from obstacles"
    return [Finding("The guard lets the robot leave its start", "time", False, evidence, remedy)]
