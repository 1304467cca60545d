"""How advice is worded, and the causes and remedies that every verdict shares."""

import math

from mjnav.controllers.choice import BUILT_IN
from mjnav.errors import InputError
from mjnav.gains import formulas as gains
from mjnav.scenario.flags import Settings, flags
from mjnav.scenario.model import Scenario
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_up

MOST_SWAY = 0.8
"""The part of `goal_tolerance` that a disturbance may take up."""
_LEAST_PHASE_MARGIN = math.radians(40)


def advise(scenario: Scenario, diagnosis: str, settings: Settings) -> str:
    """The flags come last, with no full stop, so that they can be pasted."""
    pasted = flags(scenario, settings)
    return f"{diagnosis} Try {pasted}" if pasted else diagnosis


def has_known_gains(scenario: Scenario) -> bool:
    """A user's own controller need not read the [controller] table."""
    return scenario.controller.name in BUILT_IN


def retuned(tuning: Tuning, diagnosis: str, *, new_route: bool = False, slower: bool = False) -> str:
    """Advice to name a cruise speed, and take the gains that follow from it."""
    scenario = tuning.scenario
    if not has_known_gains(scenario):
        stronger = {"hardware.force_limit": tuning.force_limit} if scenario.hardware.force_limit else {}
        return advise(scenario, f"{diagnosis} Retune your controller.", stronger)
    try:
        settings, tuned = tuning.retuned(new_route=new_route, slower=slower)
    except InputError as refusal:
        return f"No setting of the controller can get it there: {refusal}."
    if not scenario.controller.cruise_speed:
        diagnosis += " With a cruise_speed, every gain that is left out is derived."
    sway = tuned.disturbance_offset
    if sway > MOST_SWAY * scenario.goal_tolerance:
        diagnosis += f" At gains that this hardware bears, the disturbance still moves it by {sway:.2g} m."
        settings["goal_tolerance"] = rounded_up(1.5 * sway)
    return advise(scenario, diagnosis, settings)


def cannot_hover(tuning: Tuning) -> str | None:
    """The advice, if the robot falls whatever it is told."""
    limit = tuning.scenario.hardware.force_limit
    if limit is None or limit > tuning.dynamics.weight:
        return None
    diagnosis = f"a force limit of {limit:g} N cannot carry a weight of {tuning.dynamics.weight:.3g} N"
    return retuned(tuning, f"No setting of the controller can hold it at its goal: {diagnosis}.")


def badly_damped(tuning: Tuning) -> str | None:
    """The diagnosis, if the loop swings even in free space."""
    if not has_known_gains(tuning.scenario):
        return None
    law = tuning.setup.law.gains
    stiffness = gains.stiffness(law.k1, law.k_v, law.k_phi)
    damping = law.k_v + 2 * law.k1 * max(tuning.scenario.controller.mass_estimate, 0)
    if gains.phase_margin(stiffness, damping, tuning.dynamics.mass, 0.0) < _LEAST_PHASE_MARGIN:
        return f"k_v = {law.k_v:g} is too low to steer {tuning.dynamics.mass:g} kg, so it overshoots."
    if (
        gains.phase_margin(stiffness, damping, tuning.dynamics.lightest_mass, tuning.dynamics.dead_time)
        < _LEAST_PHASE_MARGIN
    ):
        return (
            f"With a dead time of {tuning.dynamics.dead_time:.2g} s the gains are too high for "
            f"{tuning.dynamics.lightest_mass:g} kg, so it swings. {tuning.dynamics.handling.weakness}"
        ).strip()
    return None
