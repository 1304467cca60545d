"""The hardware effects whose limits are searched for, and the values at which each is scanned."""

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
EFFECTS = (RATE, DELAY, FORCE, POSITION_NOISE, VELOCITY_NOISE)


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
    }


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
