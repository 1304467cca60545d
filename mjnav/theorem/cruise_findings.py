"""What is tested of a scenario with a cruise speed, whose shells are meant to be wide and to overlap."""

import math

from mjnav.gains.derivation import strongest_repulsion
from mjnav.setup.prepare import Setup
from mjnav.setup.timing import legs
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down
from mjnav.theorem.finding import Finding, with_flags


def pull_is_bounded(setup: Setup) -> Finding:
    evidence = (
        f"It asks for at most {setup.law.gains.cruise_speed:g} m/s. The proof of safety holds for such a pull. "
        "That of convergence is for the paper's, so arriving is not promised"
    )
    return Finding("The goal's pull is smooth and not negative", "safety", True, evidence, "")


def speed_can_be_stopped(setup: Setup) -> Finding | None:
    tuning = Tuning(setup)
    if (
        tuning.stops_at_once
        or tuning.stopping_clearance == math.inf
        or tuning.force_limit != (setup.scenario.hardware.force_limit or math.inf)
    ):
        return None
    speed = min(setup.law.gains.cruise_speed, tuning.dynamics.handling.top_speed)
    needed = tuning.stopping_distance(speed)
    evidence = f"From {speed:g} m/s it needs {needed:.2g} m to stop, and it has {tuning.stopping_clearance:.2g} m"
    slower = tuning.stoppable_speed
    remedy = with_flags(setup, f"It can stop from {slower:g} m/s", {"controller.cruise_speed": slower})
    return Finding(
        "The hardware can stop from the cruise speed", "comfort", needed <= tuning.stopping_clearance, evidence, remedy
    )


def speed_can_be_driven(setup: Setup) -> Finding | None:
    top_speed = Tuning(setup).dynamics.handling.top_speed
    if top_speed == math.inf:
        return None
    speed = setup.law.gains.cruise_speed
    evidence = f"The cruise speed is {speed:g} m/s, and the vehicle's max_speed {top_speed:g} m/s"
    remedy = with_flags(setup, "It goes no faster than that", {"controller.cruise_speed": top_speed})
    return Finding("The vehicle can go at the cruise speed", "comfort", speed <= top_speed, evidence, remedy)


def pull_reaches_the_speed(setup: Setup) -> Finding | None:
    """A scene that spells out the paper's k1 has a pull that is bounded only in name."""
    law = setup.law.gains
    fading = law.cruise_speed / (2 * law.k1)
    farthest = max(distance for distance, _ in legs(setup.scenario))
    if "controller.k1" in setup.derived or fading < farthest / 2 or law.k1 > law.k_v / setup.truth["mass"].max() / 40:
        return None
    evidence = f"With the given k1 = {law.k1:g} the pull fades from {fading:.2g} m away, so the robot never cruises"
    settings = {key: value for key, value in Tuning(setup).retuned()[0].items() if key.startswith("controller.")}
    remedy = with_flags(setup, "Leave the gains out, or take those that would be derived", settings)
    return Finding("The gains suit the cruise speed", "comfort", False, evidence, remedy)


def barriers_spare_the_ends(setup: Setup) -> Finding:
    law = setup.law
    at_start = strongest_repulsion(law, law.robots["start"][None])
    at_goal = strongest_repulsion(law, law.robots["goal"][None])
    # The pull that is left at the edge of the tolerance has to outweigh the barriers.
    holding = min(law.gains.k1 * setup.scenario.goal_tolerance, law.gains.cruise_speed / 2)
    excess = max(at_start / (2 * law.gains.cruise_speed), at_goal / holding)
    evidence = f"They push with {at_start:.2g} m/s at the start, and with {at_goal:.2g} m/s at the goal"
    lower = {"controller.k2": rounded_down(max(law.gains.k2 / max(2 * excess, 1), 1e-15))}
    remedy = with_flags(setup, "Move them further from what is near, or lower the barriers", lower)
    return Finding("The barriers spare the start and the goal", "comfort", excess <= 1, evidence, remedy)
