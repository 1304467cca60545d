"""What the guard of a sphere is told about the robot. It is never told the true mass, drag or disturbance."""

import math
from typing import NamedTuple

from mjnav.errors import InputError
from mjnav.scenario.model import Scenario


class GuardBounds(NamedTuple):
    """The numbers that the proof in docs/guard-proof.md starts from, in SI units."""

    lightest: float
    heaviest: float
    drag: float
    disturbance: float
    margin: float
    risk: float
    duration: float
    rate: float
    delay: float
    lag: float
    force_limit: float
    position_noise: float
    velocity_noise: float
    position_bias: float
    """The length of the bias. The guard is not told its direction."""
    sight: float
    """The clearance within which every obstacle is known."""
    gravity: tuple[float, ...]

    @property
    def period(self) -> float:
        return 1 / self.rate

    @property
    def delay_in_ticks(self) -> float:
        return round(self.delay * self.rate, 9)

    @property
    def middle_mass(self) -> float:
        """The mass whose weight the backup carries (kg)."""
        return (self.lightest + self.heaviest) / 2

    @property
    def steady_force(self) -> float:
        """A bound on the disturbance plus the error in the weight that the backup carries (N)."""
        return self.disturbance + (self.heaviest - self.middle_mass) * math.hypot(*self.gravity)

    @property
    def spare_force(self) -> float:
        """The force that is left along every axis, once the weight is carried (N)."""
        return self.force_limit - self.middle_mass * max(map(abs, self.gravity))


def bounds_of(scenario: Scenario) -> GuardBounds:
    """Return the bounds that a prepared scenario states in `[guard]` and `[hardware]`."""
    guard = scenario.guard
    hardware = scenario.hardware
    assert guard
    lightest, heaviest = guard.mass_range(scenario.controller.mass_estimate)
    if lightest <= 0:
        raise InputError("guard.mass: with no controller.mass_estimate it has no default: give it, as in [0.7, 2.0]")
    sight = math.inf if hardware.obstacle_range is None else hardware.obstacle_range
    return GuardBounds(
        lightest=lightest,
        heaviest=heaviest,
        drag=guard.drag,
        disturbance=guard.disturbance,
        margin=guard.margin,
        risk=guard.risk,
        duration=scenario.duration,
        rate=scenario.tick_rate,
        delay=hardware.delay,
        lag=hardware.lag,
        force_limit=hardware.force_limit or math.inf,
        position_noise=hardware.position_noise,
        velocity_noise=hardware.velocity_noise,
        position_bias=math.hypot(*hardware.position_bias or ()),
        sight=scenario.mapping_range or sight,
        gravity=tuple(scenario.gravity),
    )
