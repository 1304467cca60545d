"""The format of advice, and the diagnoses and remedies that all verdicts share."""

import math

import numpy as np

from mjnav.bodies.multirotor import Multirotor
from mjnav.controllers.choice import BUILT_IN
from mjnav.errors import InputError
from mjnav.gains import formulas
from mjnav.gains.derivation import SMALLEST_GAIN
from mjnav.rollout.log import Log
from mjnav.scenario.flags import Settings, flags
from mjnav.scenario.model import Scenario
from mjnav.setup.timing import highest_desired_speed
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down, rounded_up

DISTURBANCE_SHARE = 0.8
"""The fraction of `goal_tolerance` by which a disturbance may move a robot."""
_MIN_PHASE_MARGIN = math.radians(40)
_SUFFICIENT_DURATION = 0.6
"""A scenario keeps its own duration if that is at least this fraction of the ample one."""
_EXCESSIVE_FIRST_FORCE = 20
"""An initial force is excessive above this multiple of the force with which a robot starts in free space."""
_HARMLESS_MASS_ERROR = 0.25
"""The relative error in the mass estimate that needs no correction, where there is no weight to carry."""


def advise(scenario: Scenario, diagnosis: str, settings: Settings) -> str:
    """Return the diagnosis, followed by a flag for each setting that changes the scenario.

    The flags come last, with no full stop, so that they can be pasted.
    """
    pasted = flags(scenario, settings)
    return f"{diagnosis} Try {pasted}" if pasted else diagnosis


def has_known_gains(scenario: Scenario) -> bool:
    """Return whether the controller is built in. A user's own controller may ignore the `[controller]` table."""
    return scenario.controller.name in BUILT_IN


def advise_retuning(
    tuning: Tuning,
    diagnosis: str,
    *,
    new_route: bool = False,
    slower: bool = False,
    ended_early: bool = False,
    also: Settings | None = None,
) -> str:
    """Return advice to set a cruise speed, and to use the gains that are derived from it.

    Args:
        tuning: The scenario that failed.
        diagnosis: The sentences that the advice starts with.
        new_route: Advise a planned route too.
        slower: Halve the speed if the scenario already has the derived gains.
        ended_early: The run did not reach its duration, so it gave no sign of needing a longer one.
        also: Further settings to advise.
    """
    scenario = tuning.scenario
    also = also or {}
    if not has_known_gains(scenario):
        force_limit = {"hardware.force_limit": tuning.force_limit} if scenario.hardware.force_limit else {}
        return advise(scenario, f"{diagnosis} Retune your controller.", force_limit | also)
    try:
        settings, tuned = tuning.retuned(new_route=new_route, slower=slower)
    except InputError as refusal:
        return f"No setting of the controller can get it there: {refusal}."

    if not scenario.controller.cruise_speed:
        diagnosis += " With a cruise_speed, every gain that is left out is derived."
    offset = tuned.disturbance_offset
    if offset > DISTURBANCE_SHARE * scenario.goal_tolerance:
        diagnosis += f" At the highest gains that this hardware allows, the disturbance still moves it {offset:.2g} m."
        settings["goal_tolerance"] = rounded_up(1.5 * offset)
    if ended_early and scenario.duration >= _SUFFICIENT_DURATION * settings["duration"]:
        del settings["duration"]
    if _is_mass_estimate_close(tuning, settings["controller.mass_estimate"]):
        del settings["controller.mass_estimate"]
    return advise(scenario, diagnosis, settings | also)


def _is_mass_estimate_close(tuning: Tuning, advised: float) -> bool:
    """Return whether the scenario's own mass estimate will do as well as the advised one."""
    error = abs(tuning.scenario.controller.mass_estimate - advised)
    return not tuning.dynamics.gravity and error <= _HARMLESS_MASS_ERROR * advised


def advice_if_too_weak(tuning: Tuning) -> str | None:
    """Return advice if the rotors or the force limit cannot carry the robot's weight."""
    cause = _why_rotors_are_too_weak(tuning) if tuning.setup.vehicles else ""
    if cause:
        return f"No setting of the controller can keep it in the air: {cause}."
    limit = tuning.scenario.hardware.force_limit
    weight = tuning.dynamics.weight
    if limit is None or limit > weight:
        return None
    cause = f"a force limit of {limit:g} N cannot carry a weight of {weight:.3g} N"
    diagnosis = f"No setting of the controller can hold it at its goal: {cause}."
    if limit != tuning.setup.written.hardware.force_limit:
        return f"{diagnosis} Raise the limit that the event sets."
    return advise_retuning(tuning, diagnosis)


def _why_rotors_are_too_weak(tuning: Tuning) -> str:
    """Return a clause if a payload or weak rotors leave a multirotor unable to hover, or an empty string."""
    for robot in tuning.scenario.robots:
        if isinstance(robot.vehicle, Multirotor):
            factors = 1.0 if robot.vehicle.effectiveness is None else robot.vehicle.effectiveness
            lift = float(np.sum(robot.vehicle.airframe.limits[:, 1] * factors))
            weight = robot.total_mass * tuning.dynamics.gravity
            if lift <= weight:
                return f"its rotors lift at most {lift:.3g} N, and it weighs {weight:.3g} N"
    return ""


def advice_if_started_in_a_barrier(tuning: Tuning, log: Log, robot: int) -> str | None:
    """Return advice if a robot starts so deep in a barrier that the first force throws it off."""
    scenario = tuning.scenario
    gains = tuning.setup.law.gains
    forces = np.linalg.norm(log.commanded_force[:, robot], axis=1)
    if not has_known_gains(scenario) or not forces.any():
        return None
    first_force = float(forces[np.flatnonzero(forces)[0]])  # A sampled controller's log starts with a zero.
    speed = highest_desired_speed(tuning.setup) + math.hypot(*scenario.robots[robot].velocity)
    ordinary_force = (gains.k_v + gains.k_phi) * speed + tuning.dynamics.weight
    if first_force < _EXCESSIVE_FIRST_FORCE * ordinary_force:
        return None
    diagnosis = f"The robot starts deep inside a barrier, so its first force is {first_force:.2g} N."
    if scenario.is_world_known or not scenario.controller_kind.is_the_law:
        return advise_retuning(tuning, diagnosis, slower=True, ended_early=log.time[-1] < scenario.duration)
    k2 = max(gains.k2 * ordinary_force / first_force, SMALLEST_GAIN)
    return advise(scenario, f"{diagnosis} Move the start, or lower the barriers.", {"controller.k2": rounded_down(k2)})


def poor_damping(tuning: Tuning) -> str | None:
    """Return a diagnosis if the position loop oscillates even in free space."""
    if not has_known_gains(tuning.scenario):
        return None
    gains = tuning.setup.law.gains
    dynamics = tuning.dynamics
    stiffness = formulas.stiffness(gains.k1, gains.k_v, gains.k_phi)
    damping = gains.k_v + 2 * gains.k1 * max(tuning.scenario.controller.mass_estimate, 0)
    if formulas.phase_margin(stiffness, damping, dynamics.mass, 0.0) < _MIN_PHASE_MARGIN:
        return f"k_v = {gains.k_v:g} is too low for a mass of {dynamics.mass:g} kg, so the robot overshoots."
    if formulas.phase_margin(stiffness, damping, dynamics.lightest_mass, dynamics.dead_time) < _MIN_PHASE_MARGIN:
        return (
            f"With a dead time of {dynamics.dead_time:.2g} s the gains are too high for a mass of "
            f"{dynamics.lightest_mass:g} kg, so the robot oscillates. {dynamics.handling.weakness}"
        ).strip()
    return None
