"""The hardware effects whose limits are searched for, and the values at which each is scanned."""

import itertools
import math

from mjnav.scenario.hardware_effects import FINE_STEPS, HARDWARE_EFFECTS, POSE_ERROR, HardwareEffect
from mjnav.support.numbers import logarithmic_steps, rounded_up

_FASTEST_RATE = 10_000.0

EFFECTS = tuple(effect for effect in HARDWARE_EFFECTS.values() if effect.title)
RATE = HARDWARE_EFFECTS["rate"]
FORCE = HARDWARE_EFFECTS["force_limit"]
POSE_EFFECTS = tuple(effect for effect in EFFECTS if effect.group == POSE_ERROR)
"""A value of these takes many rollouts, so values are tried in turn, up to the first collision."""


def settings_of(effect: HardwareEffect, size: float, dimension: int) -> list[float | list[float]]:
    """Return the values of a key that have this size: a bias is tried in several directions, and others are one."""
    if effect.key == "heading_bias_deg" and size:
        return [size, -size]
    if effect.key != "position_bias":
        return [size]
    # Along the axes and the diagonals: 8 directions in a plane, and 14 in space.
    corners = itertools.product((1, -1, 0), repeat=dimension)
    directions = [each for each in corners if sum(map(abs, each)) in (1, dimension)]
    return [[float(f"{size * x / math.hypot(*each):.6g}") for x in each] for each in directions]


def scan_values(rate: float, peak_force: float) -> dict[HardwareEffect, list[float]]:
    """Return each effect's values from mild to harsh, for a scene that passes at `rate` (Hz) with `peak_force` (N)."""
    strongest = rounded_up(max(peak_force, 1e-3))
    slowest = max(min(0.1, rate / 10), 1e-3)
    values = {effect: [0.0, *effect.search_values] for effect in EFFECTS}
    values |= {effect: [0.0] for effect in POSE_EFFECTS}
    values[RATE] = _descending(rate, slowest)
    values[FORCE] = _descending(strongest, min(strongest / 1e3, 0.01))
    return values


def rates_around(rate: float) -> list[float]:
    """Return the rates to scan (Hz), fastest first, for a scene that already fails at `rate`."""
    faster = _descending(max(_FASTEST_RATE, 4 * rate), 1.1 * rate)
    return faster + _descending(rate, max(rate / 10, 1e-3))


def _descending(high: float, low: float) -> list[float]:
    """Return `high`, followed by round values down to `low`."""
    return [high, *reversed(logarithmic_steps(low, high / 1.1, FINE_STEPS))]
