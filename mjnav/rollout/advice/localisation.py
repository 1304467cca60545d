"""Advice for a robot that fails because it is not where it believes that it is."""

import math

import numpy as np

from mjnav.rollout.advice.remedies import advise
from mjnav.rollout.belief import final_pose_error
from mjnav.rollout.log import Log
from mjnav.scenario.flags import Settings
from mjnav.setup.prepare import Setup
from mjnav.support.numbers import number, rounded_down, rounded_up

_HARMFUL_HEADING_ERROR = math.radians(10)


def believes_it_has_arrived(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether a robot's measured position ends within the tolerance of its goal."""
    scenario = setup.scenario
    error, _ = final_pose_error(setup, log, robot)
    believed = log.position[-1, robot] + error
    return bool(error.any()) and math.dist(believed, scenario.robots[robot].goal) <= scenario.goal_tolerance


def pose_error_sentence(setup: Setup, log: Log, robot: int) -> str:
    """Return a sentence on a robot's pose error at the end of the log, or an empty string if it had none."""
    position_error, heading_error = final_pose_error(setup, log, robot)
    errors = []
    if position_error.any():
        errors.append(f"position was off by {np.linalg.norm(position_error):.3g} m")
    if heading_error:
        errors.append(f"heading was off by {_in_degrees(heading_error)} degrees")
    return f"Its measured {' and its '.join(errors)}." if errors else ""


def _in_degrees(angle: float) -> str:
    return number(abs(math.degrees(angle)), 2)


def how_to_arrive_truly(setup: Setup, log: Log, robot: int) -> str:
    """Return the advice for a robot that `believes_it_has_arrived`, but is outside the tolerance."""
    scenario = setup.scenario
    error, _ = final_pose_error(setup, log, robot)
    needed = rounded_up(float(np.linalg.norm(error)) + scenario.goal_tolerance)
    diagnosis = "No gains can correct an error in the measured position. Localise better, or accept a larger error."
    return advise(scenario, diagnosis, {"goal_tolerance": needed})


def advice_if_mislocated(setup: Setup, log: Log, robot: int, standoff: float) -> str | None:
    """Return advice if pose error explains a collision of a robot that is meant to keep `standoff` (m) clear."""
    hardware = setup.scenario.hardware
    position_error, heading_error = final_pose_error(setup, log, robot)
    distance = float(np.linalg.norm(position_error))
    settings: Settings = {}
    causes = []
    if distance > standoff / 2 and (hardware.position_bias or hardware.position_drift):
        scale = standoff / 4 / distance
        causes.append(f"an error of {distance:.2g} m in its position, and keeps only about {standoff:.2g} m clear")
        if hardware.position_bias:
            settings["hardware.position_bias"] = [float(f"{scale * x:.1g}") for x in hardware.position_bias]
        if hardware.position_drift:
            settings["hardware.position_drift"] = rounded_down(scale * hardware.position_drift)
    elif abs(heading_error) > _HARMFUL_HEADING_ERROR:
        causes.append(f"an error of {_in_degrees(heading_error)} degrees in its heading, and steers by it")
        harmless = math.degrees(_HARMFUL_HEADING_ERROR) / 5
        for key in ("heading_bias_deg", "heading_noise_deg"):
            if abs(getattr(hardware, key)) > harmless:
                settings[f"hardware.{key}"] = math.copysign(harmless, getattr(hardware, key))
    if not settings:
        return None
    return advise(setup.scenario, f"The robot has {causes[0]}. It needs better localisation.", settings)
