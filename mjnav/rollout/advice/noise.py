"""Whether measurement noise is large enough to explain a failure, and how far it must be reduced."""

import math
from typing import NamedTuple

from mjnav.gains import formulas
from mjnav.scenario.flags import Settings
from mjnav.setup.timing import settling_rate
from mjnav.setup.tuning import Tuning
from mjnav.support.numbers import rounded_down

_PEAK = 4.0
"""The largest error that a run of some thousand measurements sees, in standard deviations."""
_VELOCITY_NOISE = "hardware.velocity_noise"
_WHITE_NOISE_KEYS = ("hardware.position_noise", "lidar.noise", _VELOCITY_NOISE)


class NoiseDiagnosis(NamedTuple):
    """A sentence that blames measurement noise for a failure, and the settings that reduce it."""

    sentence: str
    settings: Settings
    """A lower level for each noise key that is to blame, and for no other."""


def noise_behind_collision(tuning: Tuning, clearance: float) -> NoiseDiagnosis | None:
    """Return a diagnosis if the peak measurement error takes up much of the `clearance` (m) that the robot keeps."""
    gains = tuning.setup.law.gains
    reaction_time = formulas.reaction_time(gains.k_v, tuning.dynamics.mass, tuning.dynamics.dead_time)
    errors = {}
    for key, level in _levels(tuning).items():
        errors[key] = _PEAK * level * (reaction_time if key == _VELOCITY_NOISE else 1.0)
    total = sum(errors.values())
    if total <= clearance / 2:
        return None
    effect = f"misplaces obstacles by up to {total:.2g} m, and the robot has only {clearance:.2g} m to spare"
    return _diagnosis(tuning, errors, clearance / 6, effect)


def noise_behind_jitter(tuning: Tuning) -> NoiseDiagnosis | None:
    """Return a diagnosis if noise moves a robot at its goal by more than `goal_tolerance`."""
    hardware = tuning.scenario.hardware
    if not hardware.rate:
        return None
    # The position loop is a low-pass filter. It passes this fraction of the standard deviation of white noise.
    bandwidth = settling_rate(tuning.setup)
    passed = min(math.sqrt(bandwidth / (2 * hardware.rate)), 1.0)
    errors = {
        "hardware.position_noise": _PEAK * passed * hardware.position_noise,
        _VELOCITY_NOISE: _PEAK * passed * hardware.velocity_noise / bandwidth,
    }
    total = math.hypot(*errors.values())
    tolerance = tuning.scenario.goal_tolerance
    if total <= tolerance:
        return None
    effect = f"moves the robot by up to {total:.2g} m, which is more than the goal_tolerance of {tolerance:g} m"
    return _diagnosis(tuning, errors, tolerance / 3, effect)


def _levels(tuning: Tuning) -> dict[str, float]:
    """Return the nonzero levels of white noise on distances and on the velocity."""
    levels = tuning.scenario.random_keys()
    return {key: level for key, level in levels.items() if level and key in _WHITE_NOISE_KEYS}


def _diagnosis(tuning: Tuning, errors: dict[str, float], allowed: float, effect: str) -> NoiseDiagnosis:
    """Blame each key whose error (m) is above `allowed`, and scale its level down to that."""
    levels = _levels(tuning)
    blamed = [key for key, error in errors.items() if error > allowed]
    named = " and ".join(f"{key} = {levels[key]:g}" for key in blamed)
    settings: Settings = {key: rounded_down(levels[key] * allowed / errors[key]) for key in blamed}
    return NoiseDiagnosis(f"Measurement noise ({named}) {effect}.", settings)
