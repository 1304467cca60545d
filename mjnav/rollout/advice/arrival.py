"""Advice for a run that ends before its robots have arrived and settled."""

import math

from mjnav.gains import formulas as gains
from mjnav.rollout.advice import symptoms
from mjnav.rollout.advice.remedies import (
    MOST_SWAY,
    advise,
    badly_damped,
    cannot_hover,
    has_known_gains,
    retuned,
)
from mjnav.rollout.log import Log
from mjnav.scenario.flags import Settings, changes
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import allowed_duration, leg_time, legs, settling_rate, time_constants
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down
from mjnav.theorem.finding import Finding

_CRAWL = "Between waypoints these gains ask for a crawl. With a cruise_speed, every gain that is left out is derived."


def why_at_rest(setup: Setup, log: Log, robot: int, findings: list[Finding]) -> tuple[str, str]:
    """The cause, as a clause for the verdict's reason, and the advice."""
    tuning = Tuning(setup)
    against = symptoms.held_up_by(setup, log, robot)
    if sag := _sag(tuning, log, robot, is_held=bool(against)):
        return sag, cannot_hover(tuning) or _against_sag(tuning, sag)
    if against:
        cause, advice = _past_the_obstacle(tuning, log, robot, against, findings)
        return cause, cannot_hover(tuning) or advice
    if not has_known_gains(setup.scenario):
        return "its controller has stopped there", "Retune your controller."
    return "the pull of the goal is too weak to move it", retuned(tuning, "The gains ask for almost no speed.")


def how_to_finish(setup: Setup, log: Log, robot: int, findings: list[Finding], *, swings: bool) -> str:
    """For a robot that is still moving at the end. One that `swings` has been seen to leave its goal again."""
    tuning = Tuning(setup)
    scenario = setup.scenario
    if advice := cannot_hover(tuning):
        return advice
    if not has_known_gains(scenario):
        longer = {} if swings else {"duration": allowed_duration(scenario, 3 * scenario.duration)}
        return advise(scenario, "Retune your controller." if swings else "Your controller needs more time.", longer)
    if diagnosis := badly_damped(tuning):
        return retuned(tuning, diagnosis)
    against = symptoms.is_stuck(setup, log, robot) and symptoms.held_up_by(setup, log, robot)
    if sag := _sag(tuning, log, robot, is_held=bool(against)):
        return _against_sag(tuning, sag)
    if advice := _against_restlessness(tuning, log, robot, swings):
        return advice
    if against:
        cause, advice = _past_the_obstacle(tuning, log, robot, against, findings)
        return f"It has all but stopped: {cause}. {advice}"
    if faster := tuning.for_close_waypoints():
        return advise(scenario, _CRAWL, faster)
    named = (
        "" if scenario.controller.cruise_speed else " A controller.cruise_speed in place of the gains sets its pace."
    )
    return advise(scenario, f"It is on its way, and needs more time.{named}", _more_time(tuning, log, robot))


def how_to_wait(setup: Setup, log: Log, robot: int) -> str:
    """For a robot that has a mover close by at the end."""
    return advise(setup.scenario, "The way may yet clear.", _more_time(Tuning(setup), log, robot))


def how_to_dwell(scenario: Scenario, settled_at: float) -> str:
    """For robots that are all at their goals, but have not been there for long enough."""
    longer = {"duration": allowed_duration(scenario, 1.01 * max(settled_at, scenario.duration - (scenario.dwell or 0)))}
    return advise(scenario, "The dwell needs more time.", longer)


def _against_restlessness(tuning: Tuning, log: Log, robot: int, swings: bool) -> str | None:
    """The advice, if something keeps the robot moving that more time would not end."""
    setup = tuning.setup
    sway = tuning.disturbance_offset
    if sway > MOST_SWAY * setup.scenario.goal_tolerance:
        return retuned(tuning, f"The disturbance moves it by {sway:.2g} m, which is too much to settle.")
    if symptoms.is_wound_up(setup, log, robot, tuning.dynamics.dead_time):
        return retuned(tuning, "Its estimates have wound up, and now act as gains that are too high.")
    if not tuning.is_ideal and (swings or symptoms.is_thrashing(setup, log, robot)):
        diagnosis = f"It keeps swinging: the gains are too stiff for this hardware. {tuning.dynamics.handling.weakness}"
        return retuned(tuning, diagnosis.strip(), slower=True)
    return None


def _more_time(tuning: Tuning, log: Log, robot: int) -> Settings:
    """The time so far, and twice what the rest of the trip would take in free space."""
    scenario = tuning.scenario
    if len(scenario.robots) > 1:  # a follower may get nowhere until it leads
        left = legs(scenario)[min(robot, log.leader[-1]) :]
    elif scenario.robots[0].route:
        left = legs(scenario)
    else:
        left = [(symptoms.goal_error(scenario, log, robot), scenario.goal_tolerance / 2)]
    law = tuning.setup.law.gains
    dragged = settling_rate(tuning.setup) * law.k_v / (law.k_v + tuning.setup.truth["alpha"].max())
    time_constant = 1 / dragged + gains.reaction_time(law.k_v, tuning.dynamics.mass, tuning.dynamics.dead_time)
    cruising = sum(distance - tolerance for distance, tolerance in left) / law.cruise_speed
    rest = 2 * (cruising + time_constant * sum(time_constants(*leg) for leg in left))
    return {"duration": allowed_duration(scenario, scenario.duration + max(rest, scenario.duration / 2))}


def _sag(tuning: Tuning, log: Log, robot: int, is_held: bool) -> str | None:
    """The cause, if the error in the mass estimate is what keeps the robot from its target."""
    scenario = tuning.scenario
    law = tuning.setup.law.gains
    mass = tuning.setup.truth["mass"][robot]
    uncarried = (mass - log.mass_estimate[-1, robot]) * tuning.dynamics.gravity
    offset = abs(uncarried) / gains.stiffness(law.k1, law.k_v, law.k_phi)
    # Beside an obstacle, the sag is to blame only if it accounts for much of the way that is left.
    to_explain = symptoms.goal_error(scenario, log, robot) if is_held else min(wanted for _, wanted in legs(scenario))
    if not scenario.controller_kind.is_the_law or not offset > to_explain / 2:
        return None
    verb = "sag" if uncarried > 0 else "float"
    if not law.k_m:
        return f"its frozen mass estimate lets it {verb}"
    if law.sigma_m and law.mass_prior != mass:
        return f"the leak in its mass estimate lets it {verb}"
    return f"it {verb}s while it is still learning its mass"


def _against_sag(tuning: Tuning, cause: str) -> str:
    scenario = tuning.scenario
    diagnosis = f"{cause[0].upper()}{cause[1:]}."
    estimates = changes(scenario, tuning.estimates())
    if not estimates or tuning.dynamics.lightest_mass != tuning.dynamics.mass or tuning.for_close_waypoints():
        return retuned(tuning, diagnosis)
    law = tuning.setup.law.gains
    needed = 2 * sum(leg_time(tuning.setup, *leg) for leg in legs(scenario))
    if law.k_m and not law.sigma_m:  # the time to learn the mass too, for a user who would rather not give it
        learning = 3 / gains.learning_rate(law.k_m, law.k_v, tuning.dynamics.gravity)
        needed = max(needed, scenario.duration + min(learning, 3 * scenario.duration))
    return advise(scenario, diagnosis, estimates | {"duration": allowed_duration(scenario, needed)})


def _past_the_obstacle(tuning: Tuning, log: Log, robot: int, against: str, findings: list[Finding]) -> tuple[str, str]:
    """The cause and the advice, for a robot that a barrier has stopped."""
    scenario = tuning.scenario
    is_alone = len(scenario.robots) == 1
    is_law = scenario.controller_kind.is_the_law
    has_route = scenario.robots[0].route is not None
    tau = tuning.setup.law.gains.tau
    if not has_known_gains(scenario):
        route = {"robots.route": "auto"} if is_alone and not has_route else {}
        return f"its controller has stopped beside {against}", advise(scenario, "Retune your controller.", route)

    also = _more_time(tuning, log, robot)
    if _sag(tuning, log, robot, is_held=False):
        also = tuning.estimates() | also
    cause = f"it is held up by {against}"
    if has_route and symptoms.route_is_blocked(tuning.setup):
        return cause, retuned(tuning, "The route runs through an obstacle.", new_route=True)
    if has_route:
        return cause, advise(scenario, "The shells close the route.", tuning.thinner_shells() | also)
    if not is_law and symptoms.goal_error(scenario, log, robot) < math.sqrt(tau):
        return cause, advise(scenario, "The shells reach the goal.", tuning.thinner_shells() | also)

    broken = [finding for finding in findings if not finding.holds and finding.stake == "convergence"]
    escape = {"controller.escape": True} if is_law else {}
    if not broken and changes(scenario, escape):
        return f"it is on the saddle behind {against}", advise(scenario, "It needs a push to one side.", escape | also)

    cause = f"it is in a local minimum beside {against}"
    evidence = f"{broken[0].evidence}. " if broken else ""
    if is_law and tuning.setup.spacing.gap.value > 0 and tuning.tau < tau:
        return cause, advise(scenario, f"{evidence}Narrower shells let it by.", tuning.shells() | also)
    if is_alone:
        return cause, retuned(tuning, f'{evidence}With route = "auto" it is led round.', new_route=True)
    narrower = tuning.thinner_shells() | {"fleet.spacing": rounded_down((scenario.fleet.spacing or 1.0) / 2)}
    return cause, advise(scenario, f"{evidence}Narrower margins leave it more room.", narrower | escape | also)
