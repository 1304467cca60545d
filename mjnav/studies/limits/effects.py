"""The hardware effects whose limits are searched for, and the values at which each is scanned."""

import itertools
import math
from typing import NamedTuple

from mjnav.support.numbers import rounded_up

# The values that are scanned within each power of ten.
_FINE_STEPS = (1, 1.6, 2.5, 4, 6.3)
_COARSE_STEPS = (1, 2, 5)

_FASTEST_RATE = 10_000.0


class HardwareEffect(NamedTuple):
    """One key of `[hardware]`, with the title and the unit of its limit."""

    key: str
    title: str
    unit: str


RATE = HardwareEffect("rate", "Slowest rate", "Hz")
DELAY = HardwareEffect("delay", "Longest delay", "s")
FORCE = HardwareEffect("force_limit", "Weakest actuator", "N")
POSITION_NOISE = HardwareEffect("position_noise", "Most position noise", "m")
VELOCITY_NOISE = HardwareEffect("velocity_noise", "Most velocity noise", "m/s")
POSITION_BIAS = HardwareEffect("position_bias", "Most position bias, in any direction", "m")
POSITION_DRIFT = HardwareEffect("position_drift", "Most drift after 1 m of travel", "m")
HEADING_BIAS = HardwareEffect("heading_bias_deg", "Most heading bias, to either side", "deg")
HEADING_NOISE = HardwareEffect("heading_noise_deg", "Most heading noise", "deg")

POSE_SCANS = {
    POSITION_BIAS: (0.02, 0.05, 0.15, 0.3, 0.6, 1.5, 4.0, 10.0),
    POSITION_DRIFT: (0.003, 0.01, 0.03, 0.1, 0.3, 1.0),
    HEADING_BIAS: (5.0, 15.0, 30.0, 60.0, 120.0, 180.0),
    HEADING_NOISE: (5.0, 15.0, 45.0, 180.0),
}
"""The scans of pose error. A value takes many rollouts, so values are tried in turn, up to the first collision."""
EFFECTS = (RATE, DELAY, FORCE, POSITION_NOISE, VELOCITY_NOISE, *POSE_SCANS)


def settings_of(effect: HardwareEffect, size: float, dimension: int) -> list[float | list[float]]:
    """Return the values of a key that have this size: a bias is tried in several directions, and others are one."""
    if effect == HEADING_BIAS and size:
        return [size, -size]
    if effect != POSITION_BIAS:
        return [size]
    # Along the axes and the diagonals: 8 directions in a plane, and 14 in space.
    corners = itertools.product((1, -1, 0), repeat=dimension)
    directions = [each for each in corners if sum(map(abs, each)) in (1, dimension)]
    return [[float(f"{size * x / math.hypot(*each):.6g}") for x in each] for each in directions]


def scan_values(rate: float, peak_force: float) -> dict[HardwareEffect, list[float]]:
    """Return each effect's values from mild to harsh, for a scene that passes at `rate` (Hz) with `peak_force` (N)."""
    strongest = rounded_up(max(peak_force, 1e-3))
    slowest = max(min(0.1, rate / 10), 1e-3)
    return {
        RATE: _descending(rate, slowest),
        DELAY: [0.0, *_logarithmic_steps(1e-3, 10, _FINE_STEPS)],
        FORCE: _descending(strongest, min(strongest / 1e3, 0.01)),
        POSITION_NOISE: [0.0, *_logarithmic_steps(1e-3, 10, _COARSE_STEPS)],
        VELOCITY_NOISE: [0.0, *_logarithmic_steps(1e-3, 100, _COARSE_STEPS)],
    } | {effect: [0.0] for effect in POSE_SCANS}


def rates_around(rate: float) -> list[float]:
    """Return the rates to scan (Hz), fastest first, for a scene that already fails at `rate`."""
    faster = _descending(max(_FASTEST_RATE, 4 * rate), 1.1 * rate)
    return faster + _descending(rate, max(rate / 10, 1e-3))


def _descending(high: float, low: float) -> list[float]:
    """Return `high`, followed by round values down to `low`."""
    return [high, *reversed(_logarithmic_steps(low, high / 1.1, _FINE_STEPS))]


def _logarithmic_steps(low: float, high: float, steps: tuple[float, ...]) -> list[float]:
    """Return every product of a step and a power of ten from `low` to `high`, in ascending order."""
    exponents = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    values = [float(f"{step}e{exponent}") for exponent in exponents for step in steps]
    return [value for value in values if low <= value <= high]
