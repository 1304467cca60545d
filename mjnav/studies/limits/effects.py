"""The effects whose limits are sought, and the values at which each is scanned."""

import math
from typing import NamedTuple

from mjnav.support.numbers import rounded_up

# The steps within a decade.
_FINE = (1, 1.6, 2.5, 4, 6.3)
_COARSE = (1, 2, 5)

_FASTEST_RATE = 10_000.0


class Effect(NamedTuple):
    key: str
    """Under `[hardware]`."""
    title: str
    unit: str


RATE = Effect("rate", "Slowest rate", "Hz")
DELAY = Effect("delay", "Longest delay", "s")
FORCE = Effect("force_limit", "Weakest actuator", "N")
POSITION_NOISE = Effect("position_noise", "Most position noise", "m")
VELOCITY_NOISE = Effect("velocity_noise", "Most velocity noise", "m/s")
EFFECTS = (RATE, DELAY, FORCE, POSITION_NOISE, VELOCITY_NOISE)


def scans(rate: float, peak_force: float) -> dict[Effect, list[float]]:
    """From mild to harsh, for a scene that passes at `rate`, asking for `peak_force`."""
    strongest = rounded_up(max(peak_force, 1e-3))
    return {
        RATE: _down_from(rate, max(min(0.1, rate / 10), 1e-3)),
        DELAY: [0.0, *_rungs(1e-3, 10, _FINE)],
        FORCE: _down_from(strongest, min(strongest / 1e3, 0.01)),
        POSITION_NOISE: [0.0, *_rungs(1e-3, 10, _COARSE)],
        VELOCITY_NOISE: [0.0, *_rungs(1e-3, 100, _COARSE)],
    }


def faster_scan(rate: float) -> list[float]:
    """For a scene that already fails at `rate`."""
    return [*_down_from(max(_FASTEST_RATE, 4 * rate), 1.1 * rate), *_down_from(rate, max(rate / 10, 1e-3))]


def _down_from(high: float, low: float) -> list[float]:
    return [high, *reversed(_rungs(low, high / 1.1, _FINE))]


def _rungs(low: float, high: float, steps: tuple[float, ...]) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    return [value for decade in decades for step in steps if low <= (value := float(f"{step}e{decade}")) <= high]
