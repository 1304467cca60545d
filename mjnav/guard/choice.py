"""Choosing the guard that suits a scenario's body."""

from mjnav.bodies.wheeled import Wheeled
from mjnav.guard.sphere import sphere_guard
from mjnav.guard.stage import NO_GUARD, BodyGuard
from mjnav.guard.wheels import wheel_guard
from mjnav.scenario.model import Scenario
from mjnav.sensing.surfaces import KnownSurfaces


def guard_of(scenario: Scenario, vehicle: Wheeled | None, known: KnownSurfaces) -> BodyGuard:
    """Return a new guard for a prepared scenario. Without a `vehicle`, the robot is simulated as a sphere."""
    if not scenario.guard:
        return NO_GUARD
    if vehicle:
        return wheel_guard(scenario, vehicle, known)
    return sphere_guard(scenario, known)
