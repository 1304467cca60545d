"""What to change, when a run does not end well: a short diagnosis, and then flags that are to be applied together.

Nothing here simulates. The cause is read from the log, and the values come from `scenario.tuning`.
"""

import math

from mjnav.controllers.baselines import BASELINES
from mjnav.rollout import symptoms
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.scenario import gains
from mjnav.scenario.assumptions import Finding, check_assumptions
from mjnav.scenario.derive import rounded_down, rounded_up
from mjnav.scenario.feasibility import MOST_FIXED_STEPS
from mjnav.scenario.flags import Settings, changes, flags
from mjnav.scenario.model import LAWS, SMALLEST_TAU, Scenario
from mjnav.scenario.setup import Setup
from mjnav.scenario.timing import allowed_duration, legs, settling_rate, time_constants
from mjnav.scenario.tuning import Tuning
from mjnav.world.clearance import clearance

NO_GAINS_WILL_DO = "No setting of the controller will do"
_LEAST_PHASE_MARGIN = math.radians(40)


def _advice(scenario: Scenario, diagnosis: str, settings: Settings) -> str:
    """The flags come last, with no full stop, so that they can be pasted."""
    pasted = flags(scenario, settings)
    return f"{diagnosis} Try {pasted}" if pasted else diagnosis


def _has_known_gains(scenario: Scenario) -> bool:
    """A user's own controller need not read the [controller] table."""
    return scenario.controller.name in (*LAWS, *BASELINES)


# Causes that any verdict can have.


def _cannot_hover(tuning: Tuning) -> str | None:
    limit = tuning.scenario.hardware.force_limit
    if limit is None or limit > tuning.weight:
        return None
    diagnosis = f"{NO_GAINS_WILL_DO}: a force limit of {limit:g} N cannot carry a weight of {tuning.weight:.3g} N."
    return _retuned(tuning, diagnosis)


def _retuned(tuning: Tuning, diagnosis: str, *, new_route: bool = False, highest_k1: float = math.inf) -> str:
    """Advice to take a whole set of gains."""
    scenario = tuning.scenario
    if not _has_known_gains(scenario):
        stronger = {"hardware.force_limit": tuning.force_limit} if scenario.hardware.force_limit else {}
        return _advice(scenario, f"{diagnosis} Retune your controller.", stronger)
    settings = tuning.settings(new_route=new_route, highest_k1=highest_k1)
    new = scenario.controller.model_copy(
        update={
            key: settings.get(f"controller.{key}", getattr(scenario.controller, key)) for key in ("k1", "k_v", "k_phi")
        }
    )
    sway = tuning.sway(new.k1, new.k_v, new.k_phi)
    if sway > 0.8 * scenario.goal_tolerance:
        diagnosis += f" At gains that this hardware bears, the disturbance still moves it by {sway:.2g} m."
        settings["goal_tolerance"] = rounded_up(1.5 * sway)
    return _advice(scenario, diagnosis, settings)


def _badly_damped(tuning: Tuning) -> str | None:
    """The diagnosis, if the loop swings even in free space."""
    if not _has_known_gains(tuning.scenario):
        return None
    law = tuning.setup.law.gains
    stiffness = 2 * law.k1 * (law.k_v + law.k_phi)
    damping = law.k_v + 2 * law.k1 * max(tuning.scenario.controller.mass_estimate, 0)
    if gains.phase_margin(stiffness, damping, tuning.heaviest, 0.0) < _LEAST_PHASE_MARGIN:
        return f"k_v = {law.k_v:g} is too low to steer {tuning.heaviest:g} kg, so it overshoots."
    if gains.phase_margin(stiffness, damping, tuning.lightest, tuning.dead_time) < _LEAST_PHASE_MARGIN:
        return (
            f"With a dead time of {tuning.dead_time:.2g} s the gains are too high for {tuning.lightest:g} kg, so it "
            f"swings. {tuning.handling.weakness}"
        ).strip()
    return None


# A collision.


def how_not_to_collide(recorder: Recorder, findings: list[Finding]) -> str:
    tuning = Tuning(recorder.setup)
    if advice := _cannot_hover(tuning) or _starts_too_fast(tuning, recorder):
        return advice
    diagnosis = _badly_damped(tuning) or _why_it_did_not_stop(tuning, recorder)
    return _retuned(tuning, diagnosis, highest_k1=_slower_k1(tuning))


def _slower_k1(tuning: Tuning) -> float:
    """No bound while the formulas have something new to offer. If their gains were tried and failed, half of k1."""
    settings = changes(tuning.scenario, tuning.settings())
    k1 = tuning.scenario.controller.k1
    was_tried = not settings.keys() & {"controller.k_v", "controller.mass_estimate"}
    return k1 / 2 if was_tried else math.inf


def _starts_too_fast(tuning: Tuning, recorder: Recorder) -> str | None:
    scenario = tuning.scenario
    robot = int(recorder.first_touch["robot"])
    speed = math.hypot(*scenario.robots[robot].velocity)
    room = clearance(tuning.setup.world, tuning.setup.initial_state, robot)[0]
    needed = gains.braking_distance(speed, tuning.reaction_time, tuning.acceleration)
    stopping_time = 3 * tuning.reaction_time + speed / tuning.acceleration
    if needed < room or recorder.first_touch["time"] > stopping_time or not _has_known_gains(scenario):
        return None
    diagnosis = f"It starts at {speed:.2g} m/s, and needs {needed:.2g} m to stop where it has {room:.2g} m."
    settings = tuning.settings()
    left = room - speed * tuning.reaction_time
    if scenario.hardware.force_limit and left > room / 4 and not tuning.handling.dead_time:
        settings["hardware.force_limit"] = rounded_up(tuning.load + tuning.heaviest * speed**2 / left)
    else:
        share = rounded_down(gains.speed_for(room, tuning.reaction_time, tuning.acceleration) / speed, 1)
        settings[f"robots.{robot}.velocity"] = [float(f"{share * v:.2g}") for v in scenario.robots[robot].velocity]
    return _advice(scenario, diagnosis, settings)


def _why_it_did_not_stop(tuning: Tuning, recorder: Recorder) -> str:
    hardware = tuning.scenario.hardware
    if tuning.handling.weakness:
        return f"The vehicle could not turn its thrust in time. {tuning.handling.weakness}"
    if hardware.obstacle_range == 0:
        return "With an obstacle_range of 0 it senses nothing."
    causes = [f"a dead time of {tuning.dead_time:.2g} s"] if tuning.dead_time else []
    if hardware.force_limit and recorder.totals["saturated_time"]:
        causes.append(f"a force_limit of {hardware.force_limit:g} N")
    if hardware.obstacle_range:
        causes.append(f"an obstacle_range of {hardware.obstacle_range:g} m")
    if hardware.position_noise or hardware.velocity_noise:
        causes.append("noise")
    hindered = f", with {' and '.join(causes)}" if causes else ""
    return f"The barriers could not stop it in time{hindered}."


# A run that ends away from the goal.


def why_at_rest(setup: Setup, recorder: Recorder, log: Log, robot: int, findings: list[Finding]) -> tuple[str, str]:
    """The cause, as a clause for the verdict's reason, and the advice."""
    tuning = Tuning(setup)
    if sag := _sags(tuning, log, robot):
        return sag, _cannot_hover(tuning) or _against_sag(tuning, log, robot, sag)
    if against := symptoms.held_up_by(setup, log, robot):
        return _past_the_obstacle(tuning, log, robot, against, findings)
    if not _has_known_gains(setup.scenario):
        return "its controller has stopped there", "Retune your controller."
    return "the pull of the goal is too weak to move it", _retuned(tuning, "The gains ask for almost no speed.")


def how_to_finish(setup: Setup, log: Log, robot: int, error: float) -> str:
    """For a robot that is still moving at the end."""
    tuning = Tuning(setup)
    scenario = setup.scenario
    if advice := _cannot_hover(tuning):
        return advice
    if diagnosis := _badly_damped(tuning):
        return _retuned(tuning, diagnosis)
    if not _has_known_gains(scenario):
        longer = {"duration": allowed_duration(scenario, 3 * scenario.duration)}
        return _advice(scenario, "Your controller needs more time, or retuning.", longer)
    if sag := _sags(tuning, log, robot):
        return _against_sag(tuning, log, robot, sag)
    law = setup.law.gains
    if (sway := tuning.sway(law.k1, law.k_v, law.k_phi)) > 0.8 * scenario.goal_tolerance:
        return _retuned(tuning, f"The disturbance moves it by {sway:.2g} m, which is too much to settle.")
    if not tuning.is_ideal and symptoms.is_thrashing(setup, log, robot):
        diagnosis = f"It shakes: the gains are too stiff for this hardware. {tuning.handling.weakness}"
        return _retuned(tuning, diagnosis.strip(), highest_k1=_slower_k1(tuning))
    if symptoms.is_wound_up(setup, log, robot, tuning.dead_time):
        return _retuned(tuning, "Its estimates have wound up, and now act as gains that are too high.")
    if symptoms.is_stuck(setup, log, robot) and (against := symptoms.held_up_by(setup, log, robot)):
        cause, advice = _past_the_obstacle(tuning, log, robot, against, check_assumptions(setup))
        return f"It has all but stopped: {cause}. {advice}"
    if faster := tuning.for_close_waypoints():
        return _advice(scenario, "Between close waypoints these gains ask for a crawl.", faster)
    return _advice(scenario, "It is on its way, and needs more time.", _more_time(tuning, log, robot))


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
    time_constant = 1 / dragged + gains.reaction_time(law.k_v, tuning.heaviest, tuning.dead_time)
    rest = 2 * time_constant * sum(time_constants(*leg) for leg in left)
    return {"duration": allowed_duration(scenario, scenario.duration + max(rest, scenario.duration / 2))}


def _sags(tuning: Tuning, log: Log, robot: int) -> str | None:
    """The cause, if the weight that the estimate leaves out holds the robot off its target."""
    scenario = tuning.scenario
    law = tuning.setup.law.gains
    missing = abs(tuning.setup.truth["mass"][robot] - log.mass_estimate[-1, robot]) * tuning.gravity
    sag = missing / (2 * law.k1 * (law.k_v + law.k_phi))
    if scenario.controller.name not in LAWS or not sag > min(wanted for _, wanted in legs(scenario)) / 2:
        return None
    if not law.k_m:
        return "its frozen mass estimate lets it sag"
    if law.sigma_m and law.mass_prior != tuning.setup.truth["mass"][robot]:
        return "the leak in its mass estimate lets it sag"
    return "it sags while it is still learning its mass"


def _against_sag(tuning: Tuning, log: Log, robot: int, cause: str) -> str:
    scenario = tuning.scenario
    diagnosis = f"{cause[0].upper()}{cause[1:]}."
    if faster := tuning.for_close_waypoints():
        return _advice(scenario, diagnosis, faster)
    law = tuning.setup.law.gains
    count = sum(time_constants(*leg) for leg in legs(scenario))
    needed = 2 * count / settling_rate(tuning.setup)
    if law.k_m and not law.sigma_m:  # it has been setting off again and again, as the estimate crept up
        needed = max(
            needed,
            min(scenario.duration + 3 / gains.learning_rate(law.k_m, law.k_v, tuning.gravity), 4 * scenario.duration),
        )
    if tuning.lightest != tuning.heaviest:
        return _retuned(tuning, diagnosis)
    return _advice(scenario, diagnosis, tuning.estimates() | {"duration": allowed_duration(scenario, needed)})


def _past_the_obstacle(tuning: Tuning, log: Log, robot: int, against: str, findings: list[Finding]) -> tuple[str, str]:
    """The cause and the advice, for a robot that a barrier has stopped."""
    scenario = tuning.scenario
    spacing = tuning.setup.spacing
    is_alone = len(scenario.robots) == 1
    is_law = scenario.controller.name in LAWS
    tau = tuning.setup.law.gains.tau
    longer = _more_time(tuning, log, robot)
    if not _has_known_gains(scenario):
        route = {"robots.route": "auto"} if is_alone and scenario.robots[0].route is None else {}
        return f"its controller has stopped beside {against}", _advice(scenario, "Retune your controller.", route)

    if scenario.robots[0].route is not None:
        if symptoms.route_is_blocked(tuning.setup):
            return f"it is held up by {against}", _retuned(
                tuning, "The route runs through an obstacle.", new_route=True
            )
        return f"it is held up by {against}", _advice(
            scenario, "The shells close the route.", _thinner(tuning) | longer
        )

    if not is_law and symptoms.goal_error(scenario, log, robot) < math.sqrt(tau):
        return f"it is held off its goal by {against}", _advice(
            scenario, "The shells reach the goal.", _thinner(tuning) | longer
        )
    broken = [finding for finding in findings if not finding.holds and finding.stake == "convergence"]
    if is_law and not broken and not scenario.controller.escape:
        escape = {"controller.escape": True}
        return f"it is on the saddle behind {against}", _advice(
            scenario, "It needs a push to one side.", escape | longer
        )

    cause = f"it is in a local minimum beside {against}"
    evidence = f"{broken[0].evidence}. " if broken else ""
    if is_law and spacing.gap.value > 0 and tuning.tau < tau:
        return cause, _advice(scenario, f"{evidence}Narrower shells let it by.", tuning.shells() | longer)
    if is_alone:
        return cause, _retuned(tuning, f'{evidence}With route = "auto" it is led round.', new_route=True)
    closer = {"fleet.spacing": rounded_down((scenario.fleet.spacing or 1.0) / 2)}
    if is_law:
        closer["controller.escape"] = True
    return cause, _advice(
        scenario, f"{evidence}Narrower margins leave it more room.", _thinner(tuning) | closer | longer
    )


def _thinner(tuning: Tuning) -> Settings:
    """Shells that are at most half as thick, with barriers no higher than they need be."""
    scenario = tuning.scenario
    law = tuning.setup.law.gains
    tau = rounded_down(max(min(tuning.tau, law.tau / 2), SMALLEST_TAU))
    if scenario.controller.name not in LAWS:  # the baselines reach the square root of tau
        return {"controller.tau": rounded_down(max(min(tau, law.tau / 4), SMALLEST_TAU))}
    speed = 2 * law.k1 * max(scenario.goal_tolerance, *(distance for distance, _ in legs(scenario)))
    return {"controller.tau": tau, "controller.k2": min(law.k2, rounded_down(gains.k2(speed, tuning.shell(tau))))}


# Numbers that failed.


def how_to_converge(setup: Setup, findings: list[Finding]) -> str:
    scenario = setup.scenario
    tuning = Tuning(setup)
    if advice := _cannot_hover(tuning):
        return advice
    if scenario.simulation.timestep:
        return shorten_the_step(setup)
    if scenario.hardware.force_limit and not scenario.hardware.rate:
        diagnosis = "The estimates wound up while the force was saturated: set hardware.rate, or ask for less force."
    else:
        causes = [finding.evidence for finding in findings if not finding.holds and finding.stake == "comfort"]
        diagnosis = f"{causes[0]}." if causes else "The equations are too stiff."
    return _retuned(tuning, diagnosis, highest_k1=_slower_k1(tuning))


def shorten_the_step(setup: Setup) -> str:
    """To one that follows both the velocity loop and the barriers."""
    tuning = Tuning(setup)
    scenario = setup.scenario
    law = setup.law.gains
    speed = 2 * law.k1 * max(distance for distance, _ in legs(scenario))
    speed += max(math.hypot(*robot.velocity) for robot in scenario.robots)
    fastest = law.k_v / tuning.lightest + gains.barrier_rate(law.k2, speed, tuning.shell(law.tau))
    step = min(0.5 / fastest, (scenario.simulation.timestep or math.inf) / 4)
    step = max(step, 2 * scenario.duration / MOST_FIXED_STEPS)
    diagnosis = "The fixed step is too long for these gains. Leave it out, for error control, or shorten it."
    return _advice(scenario, diagnosis, {"simulation.timestep": rounded_down(step, 1)})
