"""The theorems' assumptions, each tested on one scenario."""

import math
from collections.abc import Callable

import numpy as np

from mjnav.controllers.settings import SMALLEST_TAU, ControllerSettings
from mjnav.gains.formulas import shell_thickness
from mjnav.geometry.tree import NONE
from mjnav.jit import table
from mjnav.law.certificate import least_k_phi, squeeze
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import obstacle_radii, without_movers
from mjnav.scenario.flags import Settings
from mjnav.setup.prepare import Setup
from mjnav.setup.spacing import fleet_tau, needed_sensing, widest_fleet_spacing
from mjnav.setup.timing import allowed_duration, free_trip_time
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.theorem import cruise_findings
from mjnav.theorem.finding import Finding, with_flags
from mjnav.theorem.mover_findings import movers_come_one_at_a_time
from mjnav.theorem.sensor_findings import sensor_findings
from mjnav.world.clearance import clearance_without_movers

_THINNEST, _THICK = 1e-6, 3e-4
"""A shell that can just be simulated and one that is quick to, as parts of the trip."""
_NO_PROOF = "The run is evidence, not proof"
_NO_LEAK: Settings = {"controller.sigma_m": 0.0, "controller.sigma_alpha": 0.0}


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _drag_is_bounded(setup: Setup) -> Finding:
    unbounded = [index for index, robot in enumerate(setup.scenario.robots) if not robot.drag.is_bounded]
    evidence = f"|f| <= alpha |v| with alpha = {setup.truth['alpha'].max():.4g}"
    if unbounded:
        evidence = f"Robot {unbounded[0]}'s quadratic drag has no bound |f| <= alpha |v|"
    remedy = "Use linear or ripple drag to keep it"
    return Finding("Drag is bounded (Assumption 1)", "safety", not unbounded, evidence, remedy)


def _gain_outweighs_drag(setup: Setup) -> Finding:
    k_phi = setup.law.gains.k_phi
    needed = least_k_phi(setup.law, setup.truth)
    bound = "alpha/2" if squeeze(setup.law) == 1 else "alpha/2 sup|J^-1|^2"
    evidence = f"k_phi = {k_phi:g} is {'above' if k_phi > needed else 'not above'} {bound} = {needed:.4g}"
    remedy = with_flags(setup, "Raise k_phi", {"controller.k_phi": rounded_up(needed * 1.001 or 1)})
    return Finding("k_phi outweighs the drag", "safety", k_phi > needed, evidence, remedy)


def _law_is_the_theorems(setup: Setup) -> Finding:
    gains = setup.law.gains
    given = setup.scenario.controller
    disturbance = setup.scenario.disturbance
    departures = {
        "a disturbance": (disturbance and any(disturbance.amplitude), "remove the disturbance"),
        "sigma-modification": (gains.sigma_m or gains.sigma_alpha, "stop the leak"),
        "a frozen estimate": (not (given.k_m and given.k_alpha), "let the estimates adapt"),
    }
    found = {name: remedy for name, (present, remedy) in departures.items() if present}
    evidence = f"With {' and '.join(found)}, V can rise" if found else "No disturbance, and no leak in the estimates"
    settings = _NO_LEAK | {
        f"controller.{key}": getattr(ControllerSettings(), key) for key in ("k_m", "k_alpha") if not getattr(given, key)
    }
    if disturbance:
        settings["disturbance.amplitude"] = (0.0,) * setup.scenario.dimension
    remedy = with_flags(setup, f"To keep it, {' and '.join(found.values())}", settings)
    return Finding("Ideal conditions", "safety", not found, evidence, remedy)


def _controller_is_the_papers(setup: Setup) -> Finding:
    scenario = setup.scenario
    name = "The controller is the paper's"
    if not scenario.controller_kind.has_certificate:
        evidence = f"The theorem says nothing of the controller {scenario.controller.name}"
        remedy = with_flags(setup, "To keep it, run the law itself", {"controller.name": "adaptive"} | _NO_LEAK)
        remedy = remedy if scenario.controller_kind.is_the_law else _NO_PROOF
        return Finding(name, "safety", False, scenario.controller_kind.why_uncertified or evidence, remedy)
    if effects := scenario.hardware.effects:
        settings = ", ".join(f"{key} = {getattr(scenario.hardware, key):g}" for key in effects)
        evidence = (
            f"The theorem assumes a continuous controller, perfect sensing and any force, but [hardware] has {settings}"
        )
        return Finding(name, "safety", False, evidence, _NO_PROOF)
    return Finding(name, "safety", True, "It is continuous, with perfect sensing and no limit on its force", "")


def _bodies_are_the_papers(setup: Setup) -> Finding | None:
    outside = [robot.body for robot in setup.scenario.robots if not robot.body.is_in_theorem]
    if not outside:
        return None
    evidence = f"The scenario's robot is a {outside[0].noun}, {outside[0].handicap}: the theorem does not cover it"
    return Finding("The robot is the paper's", "safety", False, evidence, _NO_PROOF)


def _obstacles_are_the_papers(setup: Setup) -> Finding | None:
    sources = setup.scenario.sources
    outside = [source for source in sources if not source.is_in_theorem or source.as_known() is not source]
    if not outside:
        return None
    evidence = f"The theorem does not cover the obstacles of a {outside[0].noun}"
    return Finding("The obstacles are the paper's", "safety", False, evidence, _NO_PROOF)


def _passages_are_open(setup: Setup) -> Finding | None:
    if setup.scenario.controller.cruise_speed and setup.scenario.robots[0].route is not None:
        return None  # nothing is promised of convergence, and the way round has been planned
    gap, where = setup.spacing.gap
    name = "Obstacles are apart (Assumption 2)"
    unmapped = np.flatnonzero(setup.law.obstacles["collar"] != NONE)[~setup.law.shapes.collars["mapped"]]
    if len(unmapped):
        evidence = f"No room for a separate collar around obstacle {', '.join(map(str, unmapped))}"
        remedy = f"Move the shapes apart and away from the wall. {_way_round(setup)}"
        return Finding(name, "convergence", False, evidence, remedy)
    if gap == math.inf:
        return None
    world = " in the model world" if len(setup.law.shapes.collars) else ""
    evidence = f"The narrowest passage{world}, between {where}, leaves the robot {gap:.3g} m"
    if gap <= 0:
        evidence = f"The robot cannot pass between {where}: it lacks {abs(gap):.3g} m"
    evidence = next((source.touching for source in setup.scenario.known_sources if source.touching), evidence)
    return Finding(name, "convergence", gap > 0, evidence, _way_round(setup))


def _way_round(setup: Setup) -> str:
    if len(setup.scenario.robots) > 1:
        return "Move them apart, or shrink the robots"
    if setup.scenario.robots[0].route is None:
        return with_flags(setup, 'Plan a way round with route = "auto"', {"robots.route": "auto"})
    return "The route leads round the local minima, but that is not proved"


def _shells_are_apart(setup: Setup) -> Finding | None:
    if setup.spacing.gap.value <= 0 or not setup.law.shapes.collars["mapped"].all():
        return None  # no tau would do, and that has been said
    widest, where = setup.spacing.tau_apart
    if r_bar := len(setup.scenario.robots) > 1 and setup.scenario.fleet.spacing:
        widest, where = min((widest, where), (fleet_tau(setup.scenario, r_bar), "two followers"))
    return _below(setup, "Barrier shells are apart", widest, f"the shells of {where} meet")


def _goal_is_clear(setup: Setup) -> Finding | None:
    widest, where = setup.spacing.tau_goal
    return _below(setup, "No shell covers a goal", widest, f"a shell bridges {where}")


def _below(setup: Setup, name: str, widest: float, event: str) -> Finding | None:
    if widest == math.inf:
        return None
    tau = setup.law.gains.tau
    evidence = f"tau is {tau:g}, and {event} at {widest:.3g}"
    remedy = with_flags(setup, "Narrow the shells", {"controller.tau": rounded_down(max(0.99 * widest, SMALLEST_TAU))})
    return Finding(name, "convergence", tau <= widest, evidence, remedy)


def _start_is_clear(setup: Setup) -> Finding:
    law, state, name = setup.law, setup.initial_state, "No shell covers a start"
    commands = table(COMMAND, len(state))
    evaluate(law, setup.initial_leg, state, commands)
    force = np.linalg.norm(commands["force"], axis=1)
    d, robot = deepest_in_shell(without_movers(law), setup.initial_leg, state)
    if d >= law.gains.tau * (1 - 1e-9):
        return Finding(name, "comfort", True, f"The initial force is {force.max():.3g} N", "")
    gap, against = clearance_without_movers(setup.world, state, robot)
    evidence = (
        f"Robot {robot} starts inside a barrier shell, {gap:.3g} m from {setup.name_of(against)}, "
        f"and the initial force is {force[robot]:.3g} N"
    )
    narrower = {"controller.tau": rounded_down(max(d, SMALLEST_TAU))}
    remedy = with_flags(setup, "Move the start, or narrow the shells", narrower)
    return Finding(name, "comfort", False, evidence, remedy)


def _shell_thickness(setup: Setup, obstacle_radius: float) -> float:
    touching = obstacle_radius + setup.law.robots["radius"].min()
    return float(shell_thickness(setup.law.gains.tau, touching))


def _shells_are_sensed_from_outside(setup: Setup) -> Finding | None:
    sensed, radii = (
        setup.scenario.hardware.obstacle_range,
        setup.law.obstacles["radius"][: len(setup.scenario.obstacles)],
    )
    if sensed is None or not len(radii):
        return None
    thickest = _shell_thickness(setup, radii.min())
    fitting_tau = sensed * (sensed + 2 * (radii.min() + setup.law.robots["radius"].min()))
    evidence = f"Obstacles are sensed at {sensed:g} m, and their shells reach {thickest:.3g} m"
    remedy = with_flags(setup, "sense further", {"hardware.obstacle_range": rounded_up(thickest)})
    if SMALLEST_TAU <= fitting_tau < setup.law.gains.tau:
        remedy = f"{with_flags(setup, 'narrow the shells', {'controller.tau': rounded_down(fitting_tau)})}, or {remedy}"
    remedy = f"The force jumps inside a shell: {remedy}"
    return Finding("Obstacles are sensed before their shells", "comfort", sensed >= thickest, evidence, remedy)


def _shells_can_be_followed(setup: Setup) -> Finding | None:
    robots = setup.law.robots
    radii = obstacle_radii(setup.law)
    trip = np.linalg.norm(robots["goal"] - robots["start"], axis=1).max()
    if not len(radii) or (thinnest := _shell_thickness(setup, radii.max())) >= _THINNEST * trip:
        return None
    evidence = f"A shell is only {thinnest:.2g} m thick, on a trip of {trip:.3g} m, so the numbers may fail in it"
    wider = {"controller.tau": rounded_up(setup.law.gains.tau * _THICK * trip / thinnest)}
    remedy = with_flags(setup, "Widen the shells", wider)
    return Finding("Shells are thick enough to simulate", "comfort", False, evidence, remedy)


def _fleet_is_spaced(setup: Setup) -> Finding | None:
    r_bar = setup.scenario.fleet.spacing
    if len(setup.scenario.robots) == 1 or r_bar is None:
        return None
    widest, where = widest_fleet_spacing(setup.scenario, setup.world.radius)
    evidence = f"fleet.spacing is {r_bar:g} m, and {where} allow up to {widest:.3g} m"
    if widest > 0:
        remedy = with_flags(setup, "Move them apart, or lower the spacing", {"fleet.spacing": rounded_down(widest / 2)})
    else:
        evidence = f"{_sentence(where)} are too close for any fleet.spacing"
        remedy = f"Move them more than {abs(2 * widest):.3g} m further apart"
    return Finding("The fleet is spaced (Assumption 3)", "convergence", r_bar < widest, evidence, remedy)


def _fleet_senses_enough(setup: Setup) -> Finding | None:
    r_bar, sensing = setup.scenario.fleet.spacing, setup.law.fleet.sensing_radius
    if len(setup.scenario.robots) == 1 or r_bar is None:
        return None
    needed = needed_sensing(setup.scenario, r_bar, setup.law.gains.tau)
    evidence = f"Robots sense {sensing:g} m, and their barriers reach {needed:.4g} m"
    remedy = with_flags(setup, "Let them sense further", {"fleet.sensing_radius": rounded_up(needed, 3)})
    return Finding("Sensing covers the shells (Assumption 4)", "safety", sensing >= needed, evidence, remedy)


def _there_is_time(setup: Setup) -> Finding:
    needed, duration = free_trip_time(setup), setup.scenario.duration
    evidence = f"With nothing in the way the trip takes about {needed:.0f} s, and the run lasts {duration:g} s"
    remedy = with_flags(setup, "Give it longer", {"duration": allowed_duration(setup.scenario, 2 * needed)})
    if needed > duration:
        evidence += ", so expect a timeout"
        if faster := Tuning(setup).for_close_waypoints():
            remedy = with_flags(setup, "Name a speed, from which gains that suit a route are derived", faster)
    return Finding("There is time to arrive", "time", needed <= duration, evidence, remedy)


Test = Callable[[Setup], Finding | None]
_SAFETY: tuple[Test, ...] = (
    _drag_is_bounded,
    _gain_outweighs_drag,
    _law_is_the_theorems,
    _controller_is_the_papers,
    _bodies_are_the_papers,
    _obstacles_are_the_papers,
    _fleet_senses_enough,
    movers_come_one_at_a_time,
)
_OF_THE_PAPERS_PULL: tuple[Test, ...] = (
    _passages_are_open,
    _shells_are_apart,
    _goal_is_clear,
    _fleet_is_spaced,
    _start_is_clear,
    _shells_are_sensed_from_outside,
)
_OF_A_BOUNDED_PULL: tuple[Test, ...] = (
    cruise_findings.pull_is_bounded,
    _passages_are_open,
    _fleet_is_spaced,
    cruise_findings.speed_can_be_driven,
    cruise_findings.speed_can_be_stopped,
    cruise_findings.pull_reaches_the_speed,
    cruise_findings.barriers_spare_the_ends,
)


def check_assumptions(setup: Setup) -> list[Finding]:
    cruises = bool(setup.scenario.controller.cruise_speed)
    if setup.scenario.controller_kind.is_the_law:
        pull = _OF_A_BOUNDED_PULL if cruises else _OF_THE_PAPERS_PULL
        tests = [*_SAFETY, *pull, _shells_can_be_followed, _there_is_time]
    else:
        tests = [_controller_is_the_papers] + [cruise_findings.speed_can_be_stopped] * cruises
    return [finding for test in tests if (finding := test(setup))] + sensor_findings(setup)
