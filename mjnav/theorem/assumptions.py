"""Which assumptions are tested for a scenario, and in what order.

Each test returns a `Finding`, or None if it has nothing to report for the scenario.
"""

from collections.abc import Callable

from mjnav.setup.prepare import Setup
from mjnav.theorem import convergence, cruising, driving, events, movers, practical, safety
from mjnav.theorem.finding import Finding, with_flags
from mjnav.theorem.guarded import guard_findings

_AssumptionTest = Callable[[Setup], Finding | None]


def _after_each_event(setup: Setup) -> Finding | None:
    """Repeat the tests that depend on a key which an event can set."""
    tests = (safety.drag_is_bounded, safety.k_phi_dominates_drag, safety.conditions_are_ideal)
    return events.assumptions_survive_events(setup, (*tests, safety.controller_is_ideal))


_SAFETY: tuple[_AssumptionTest, ...] = (
    safety.drag_is_bounded,
    safety.k_phi_dominates_drag,
    safety.conditions_are_ideal,
    safety.controller_is_ideal,
    safety.bodies_are_covered,
    safety.obstacles_are_covered,
    safety.fleet_senses_far_enough,
    movers.moving_barriers_are_separate,
    _after_each_event,
)
_WITHOUT_CRUISE_SPEED: tuple[_AssumptionTest, ...] = (
    convergence.passages_are_open,
    convergence.barriers_are_separate,
    convergence.goals_are_outside_barriers,
    convergence.fleet_is_spaced,
    practical.starts_are_outside_barriers,
    practical.obstacles_are_sensed_in_time,
)
_WITH_CRUISE_SPEED: tuple[_AssumptionTest, ...] = (
    cruising.attraction_is_bounded,
    convergence.passages_are_open,
    convergence.fleet_is_spaced,
    cruising.vehicle_can_cruise,
    cruising.robot_can_stop,
    cruising.k1_reaches_cruise_speed,
    cruising.repulsion_is_weak_at_the_ends,
)
_PRACTICAL: tuple[_AssumptionTest, ...] = (
    practical.believed_starts_are_free,
    practical.barriers_can_be_integrated,
    practical.duration_is_enough,
)


def check_assumptions(setup: Setup) -> list[Finding]:
    """Test every assumption that applies to the scenario."""
    tests = [*_tests_for(setup), driving.robot_turns_fast_enough]
    findings: list[Finding | None] = []
    if setup.scenario.guard:  # Safety, and stopping in time, are then the guard's business.
        tests = [test for test in tests if test not in (*_SAFETY, cruising.robot_can_stop)]
        findings += guard_findings(setup)
    findings += [test(setup) for test in tests]
    return [finding for finding in findings if finding] + _sensor_findings(setup)


def _tests_for(setup: Setup) -> list[_AssumptionTest]:
    """Return the tests that apply. Most are about the law, and mean nothing for another controller."""
    has_cruise_speed = setup.scenario.controller.cruise_speed is not None
    if setup.scenario.controller_kind.is_the_law:
        arrival = _WITH_CRUISE_SPEED if has_cruise_speed else _WITHOUT_CRUISE_SPEED
        return [*_SAFETY, *arrival, *_PRACTICAL]
    if has_cruise_speed:
        return [safety.controller_is_ideal, cruising.robot_can_stop]
    return [safety.controller_is_ideal]


def _sensor_findings(setup: Setup) -> list[Finding]:
    """Return what each sensor reports about its own assumptions, with the flags that carry out each remedy."""
    findings = []
    for sensor in setup.scenario.all_sensors:
        for name, stake, holds, evidence, remedy, settings in sensor.findings(setup.scenario):
            findings.append(Finding(name, stake, holds, evidence, with_flags(setup, remedy, dict(settings))))
    return findings
