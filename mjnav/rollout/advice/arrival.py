"""Advice for a run that ends before its robots have arrived and settled."""

import math

from mjnav.gains import formulas
from mjnav.planning.routes import distances_to_surfaces
from mjnav.rollout.advice import symptoms
from mjnav.rollout.advice.driving import drive_behind_timeout
from mjnav.rollout.advice.noise import noise_behind_jitter
from mjnav.rollout.advice.remedies import (
    DISTURBANCE_SHARE,
    advice_if_started_in_a_barrier,
    advice_if_too_weak,
    advise,
    advise_retuning,
    has_known_gains,
    poor_damping,
)
from mjnav.rollout.log import Log
from mjnav.scenario.flags import Settings, changes
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import allowed_duration, leg_time, legs, settling_rate, time_constants
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down
from mjnav.theorem.finding import Finding
from mjnav.world.clearance import ROBOT, Surface

_AGAINST_A_PUSH = (
    "The law has no integral action, so a steady force leaves an offset: "
    "raise controller.k_v or controller.k1, or else goal_tolerance."
)


def why_at_rest(setup: Setup, log: Log, robot: int, findings: list[Finding]) -> tuple[str, str]:
    """Return why a robot has stalled, as a clause for the verdict's reason, and the advice."""
    tuning = Tuning(setup)
    blocker = symptoms.blocking_surface(setup, log, robot)
    sag = _cause_of_sag(tuning, log, robot, is_blocked=blocker is not None)
    if sag:
        return sag, advice_if_too_weak(tuning) or _advise_on_sag(tuning, sag)
    if blocker:
        cause, advice = _explain_blockage(tuning, log, robot, blocker, findings)
        return cause, advice_if_too_weak(tuning) or advice
    drive = drive_behind_timeout(tuning, log, robot)
    if drive and not drive.settings:  # A robot that only turns too little still moves.
        return "its drive's limits hardly let it move", drive.sentence
    if not has_known_gains(setup.scenario):
        return "its controller has stopped there", "Retune your controller."
    push = _outside_push(setup.scenario)
    if push:
        return f"{push} holds it there", _AGAINST_A_PUSH
    advice = advise_retuning(tuning, "The gains ask for almost no speed.")
    return "the goal's attraction is too weak to move it", advice


def how_to_finish(setup: Setup, log: Log, robot: int, findings: list[Finding], *, swings: bool) -> str:
    """Return the advice for a robot that is still moving at the end. If it `swings`, it has left its goal again."""
    tuning = Tuning(setup)
    scenario = setup.scenario
    advice = advice_if_too_weak(tuning)
    if advice:
        return advice
    drive = drive_behind_timeout(tuning, log, robot)
    if drive:
        return advise(scenario, drive.sentence, drive.settings | _longer_duration(tuning, log, robot))
    if not has_known_gains(scenario):
        if swings:
            return "Retune your controller."
        longer = {"duration": allowed_duration(scenario, 3 * scenario.duration)}
        return advise(scenario, "Your controller needs more time.", longer)
    diagnosis = poor_damping(tuning)
    if diagnosis:
        return advise_retuning(tuning, diagnosis)

    blocker = symptoms.blocking_surface(setup, log, robot) if symptoms.is_stuck(setup, log, robot) else None
    sag = _cause_of_sag(tuning, log, robot, is_blocked=blocker is not None)
    if sag:
        return _advise_on_sag(tuning, sag)
    advice = _advice_if_never_settles(tuning, log, robot, swings)
    if advice:
        return advice
    if blocker:
        cause, advice = _explain_blockage(tuning, log, robot, blocker, findings)
        return f"The robot has nearly stopped: {cause}. {advice}"
    push = _outside_push(scenario)
    if push and symptoms.is_stuck(setup, log, robot):
        return f"The robot has nearly stopped: {push} holds it there. {_AGAINST_A_PUSH}"
    faster = tuning.for_close_waypoints()
    if faster:
        diagnosis = "These gains are very slow between waypoints."
        return advise(scenario, f"{diagnosis} With a cruise_speed, every gain that is left out is derived.", faster)
    diagnosis = "The robot is on its way, and needs more time."
    if not scenario.controller.cruise_speed:
        diagnosis += " To choose its speed, give a controller.cruise_speed in place of the gains."
    return advise(scenario, diagnosis, _longer_duration(tuning, log, robot))


def how_to_wait(setup: Setup, log: Log, robot: int) -> str:
    """Return the advice for a robot that is giving way to a mover at the end."""
    return advise(setup.scenario, "The way may yet clear.", _longer_duration(Tuning(setup), log, robot))


def how_to_dwell(scenario: Scenario, settled_at: float) -> str:
    """Return the advice for robots that are at their goals, but have not been there for the whole dwell."""
    arrival = max(settled_at, scenario.duration - (scenario.dwell or 0))
    return advise(scenario, "The dwell needs more time.", {"duration": allowed_duration(scenario, 1.01 * arrival)})


def _outside_push(scenario: Scenario) -> str:
    """Return the name of the wind or the user's force, if either acts, or an empty string."""
    if scenario.force:
        return f"the force {scenario.force}"
    return "the wind" if any(scenario.wind) and any(robot.drag.bound for robot in scenario.robots) else ""


def _advice_if_never_settles(tuning: Tuning, log: Log, robot: int, swings: bool) -> str | None:
    """Return advice if something keeps the robot moving, so that more time would not help."""
    setup = tuning.setup
    scenario = setup.scenario
    offset = tuning.disturbance_offset
    if offset > DISTURBANCE_SHARE * scenario.goal_tolerance:
        return advise_retuning(tuning, f"The disturbance moves the robot by {offset:.2g} m, so it cannot settle.")
    noise = noise_behind_jitter(tuning)
    if noise and (swings or symptoms.goal_error(scenario, log, robot) < 5 * scenario.goal_tolerance):
        return advise(scenario, noise.sentence, noise.settings)
    if symptoms.is_wound_up(setup, log, robot, tuning.dynamics.dead_time):
        diagnosis = "The estimates have wound up, and now act as gains that are too high."
        return advice_if_started_in_a_barrier(tuning, log, robot) or advise_retuning(tuning, diagnosis, slower=True)
    if not tuning.is_ideal and (swings or symptoms.is_oscillating(setup, log, robot)):
        weakness = tuning.dynamics.handling.weakness
        diagnosis = f"The robot keeps oscillating: the gains are too high for this hardware. {weakness}"
        return advise_retuning(tuning, diagnosis.strip(), slower=True)
    return None


def _longer_duration(tuning: Tuning, log: Log, robot: int) -> Settings:
    """Return the present duration, plus twice the time that the rest of the trip would take in free space."""
    scenario = tuning.scenario
    if len(scenario.robots) > 1:  # A follower may make no progress until it leads.
        remaining = legs(scenario)[min(robot, log.leader[-1]) :]
    elif scenario.robots[0].route:
        remaining = legs(scenario)
    else:
        remaining = [(symptoms.goal_error(scenario, log, robot), scenario.goal_tolerance / 2)]
    gains = tuning.setup.law.gains
    rate_with_drag = settling_rate(tuning.setup) * gains.k_v / (gains.k_v + tuning.setup.truth["alpha"].max())
    time_constant = 1 / rate_with_drag + tuning.dynamics.reaction_time(gains.k_v)
    cruising_time = sum(distance - tolerance for distance, tolerance in remaining) / gains.cruise_speed
    settling_time = time_constant * sum(time_constants(*leg) for leg in remaining)
    extension = max(2 * (cruising_time + settling_time), scenario.duration / 2)
    return {"duration": allowed_duration(scenario, scenario.duration + extension)}


def _cause_of_sag(tuning: Tuning, log: Log, robot: int, is_blocked: bool) -> str | None:
    """Return a clause, if the weight that a wrong mass estimate leaves uncarried keeps the robot from its target."""
    scenario = tuning.scenario
    if not scenario.controller_kind.is_the_law:
        return None
    gains = tuning.setup.law.gains
    mass = tuning.setup.truth["mass"][robot]
    uncarried_weight = (mass - log.mass_estimate[-1, robot]) * tuning.dynamics.gravity
    offset = abs(uncarried_weight) / formulas.stiffness(gains.k1, gains.k_v, gains.k_phi)
    if is_blocked:  # Beside an obstacle, the sag is to blame only if it explains much of the remaining distance.
        to_explain = symptoms.goal_error(scenario, log, robot)
    else:
        to_explain = min(tolerance for _, tolerance in legs(scenario))
    if not offset > to_explain / 2:
        return None

    verb = "sag" if uncarried_weight > 0 else "float"
    if not gains.k_m:
        return f"its frozen mass estimate lets it {verb}"
    if gains.sigma_m and gains.mass_prior != mass:
        return f"the leak in its mass estimate lets it {verb}"
    return f"it {verb}s while it is still learning its mass"


def _advise_on_sag(tuning: Tuning, cause: str) -> str:
    """Return advice to correct the mass estimate, or to retune where that is not enough."""
    scenario = tuning.scenario
    dynamics = tuning.dynamics
    diagnosis = f"{cause[0].upper()}{cause[1:]}."
    estimates = changes(scenario, tuning.estimates())
    if not estimates or dynamics.lightest_mass != dynamics.mass or tuning.for_close_waypoints():
        return advise_retuning(tuning, diagnosis)
    gains = tuning.setup.law.gains
    duration = 2 * sum(leg_time(tuning.setup, *leg) for leg in legs(scenario))
    if gains.k_m and not gains.sigma_m:  # Allow time to learn the mass too, for a user who prefers not to give it.
        learning_time = 3 / formulas.learning_rate(gains.k_m, gains.k_v, dynamics.gravity)
        duration = max(duration, scenario.duration + min(learning_time, 3 * scenario.duration))
    return advise(scenario, diagnosis, estimates | {"duration": allowed_duration(scenario, duration)})


def _advice_for_a_blocked_pair(tuning: Tuning, log: Log, robot: int, other: int) -> str:
    """Return the advice for two wheeled robots that have stopped in front of each other."""
    scenario = tuning.scenario
    diagnosis = "The two robots have met nose to nose, and wheels cannot step aside."
    positions = log.position[-1, [robot, other]]
    reach = scenario.robots[robot].radius + tuning.dynamics.handling.overhang
    room_to_pass = math.dist(*positions) + 2 * reach
    is_in_the_open = distances_to_surfaces(tuning.setup.world, positions).min() > room_to_pass
    if is_in_the_open and scenario.controller_kind.is_the_law and not scenario.controller.escape:
        settings = {"controller.escape": True} | _longer_duration(tuning, log, robot)
        return advise(scenario, f"{diagnosis} They need a push to one side.", settings)
    remedy = "opposite sides" if is_in_the_open else "opposite sides of the passage, or widen it"
    return (
        f"{diagnosis} The controller has no rule for which side to pass on: "
        f"move their starts and goals towards {remedy}."
    )


def _explain_blockage(
    tuning: Tuning, log: Log, robot: int, blocker: Surface, findings: list[Finding]
) -> tuple[str, str]:
    """Return the cause, as a clause, and the advice for a robot that a barrier has stopped."""
    scenario = tuning.scenario
    name = tuning.setup.believed_name_of(blocker)
    is_alone = len(scenario.robots) == 1
    is_law = scenario.controller_kind.is_the_law
    has_route = scenario.robots[0].route is not None
    tau = tuning.setup.law.gains.tau
    if not has_known_gains(scenario):
        route = {"robots.route": "auto"} if is_alone and not has_route else {}
        return f"its controller has stopped beside {name}", advise(scenario, "Retune your controller.", route)

    is_oncoming = blocker.kind == ROBOT and blocker.number >= log.leader[-1]
    if is_oncoming and tuning.dynamics.handling.overhang:
        return f"it and {name} block each other", _advice_for_a_blocked_pair(tuning, log, robot, blocker.number)

    also = _longer_duration(tuning, log, robot)
    if _cause_of_sag(tuning, log, robot, is_blocked=False):
        also = tuning.estimates() | also
    cause = f"it is held up by {name}"
    if has_route and symptoms.route_is_blocked(tuning.setup):
        return cause, advise_retuning(tuning, "The route runs through an obstacle.", new_route=True)
    if has_route:
        return cause, advise(scenario, "The barriers close the route.", tuning.thinner_shells() | also)
    if not is_law and symptoms.goal_error(scenario, log, robot) < math.sqrt(tau):
        return cause, advise(scenario, "The obstacle's repulsion reaches the goal.", tuning.thinner_shells() | also)

    unmet = [finding for finding in findings if not finding.holds and finding.stake == "convergence"]
    escape = {"controller.escape": True} if is_law else {}
    if not unmet and changes(scenario, escape):
        return f"it is on the saddle behind {name}", advise(scenario, "It needs a push to one side.", escape | also)

    cause = f"it is in a local minimum beside {name}"
    evidence = f"{unmet[0].evidence}. " if unmet else ""
    if is_law and tuning.setup.spacing.gap.value > 0 and tuning.tau < tau:
        return cause, advise(scenario, f"{evidence}Barriers of a shorter range let it pass.", tuning.shells() | also)
    if is_alone:
        return cause, advise_retuning(tuning, f'{evidence}With route = "auto" it is led round.', new_route=True)
    narrower = tuning.thinner_shells() | {"fleet.spacing": rounded_down((scenario.fleet.spacing or 1.0) / 2)}
    return cause, advise(scenario, f"{evidence}Narrower margins leave it more room.", narrower | escape | also)
