"""How a multirotor answers a force, as far as the choice of gains depends on it."""

import math
from typing import NamedTuple

import numpy as np

from mjnav.scenario.derive import rounded_down
from mjnav.scenario.model import Vehicle

_BRISK, _FASTEST = 6.0, 40.0
"""Attitude bandwidths, in rad/s: the least that is worth giving up tilt for, and the most that is of any use."""
_LEAST_TILT_DEG = 5.0


class Handling(NamedTuple):
    """What a body puts between the law and its motion. The defaults are a point mass's: nothing."""

    dead_time: float = 0.0
    acceleration: float = math.inf
    """The most that it can count on in every direction."""
    settings: tuple[tuple[str, float], ...] = ()
    """The keys of its own inner loop that the two figures assume."""
    weakness: str = ""
    """A sentence on what holds it back, if anything does."""


def multirotor_handling(vehicle: Vehicle, gravity: float) -> Handling:
    """With the attitude loop set to what the rotors can follow.

    That loop asks for an angular acceleration of bandwidth^2 times its error, which is about half the tilt limit. Weak
    moments therefore leave a choice between tilting far and tilting soon, and the law needs soon.
    """
    airframe = vehicle.model
    weight = airframe.mass * gravity
    turning = max(airframe.most_tilting(weight), 1e-9)
    brisk_tilt_deg = rounded_down(max(math.degrees(2 * turning / _BRISK**2), _LEAST_TILT_DEG))
    tilt_deg = min(vehicle.tilt_limit_deg, brisk_tilt_deg)
    bandwidth = rounded_down(min(math.sqrt(2 * turning / math.radians(tilt_deg)), _FASTEST))
    sideways = gravity * math.tan(math.radians(tilt_deg))
    upward = 0.8 * (airframe.most_lift - weight) / airframe.mass

    weakness = ""
    if tilt_deg < vehicle.tilt_limit_deg or bandwidth < _BRISK:
        moment = turning * np.diag(airframe.inertia_matrix)[:2].max()
        weakness = f"Its moments of {moment:.2g} N m tilt it at only {turning:.2g} rad/s^2."
    elif vehicle.attitude_bandwidth and vehicle.attitude_bandwidth < bandwidth / 2:
        weakness = f"Its attitude loop runs at {vehicle.attitude_bandwidth:g} rad/s, and its rotors allow more."
    return Handling(
        dead_time=2 / bandwidth,  # a critically damped loop trails its command by this much
        acceleration=min(sideways, upward),
        settings=(
            ("robots.vehicle.attitude_bandwidth", bandwidth),
            ("robots.vehicle.attitude_damping", 1.0),
            ("robots.vehicle.tilt_limit_deg", tilt_deg),
        ),
        weakness=weakness,
    )
