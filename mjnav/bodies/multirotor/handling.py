"""How a multirotor answers a force, as far as the choice of gains depends on it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.support.numbers import rounded_down

if TYPE_CHECKING:
    from mjnav.bodies.multirotor import Multirotor

_BRISK = 6.0
"""The least attitude bandwidth that is worth giving up tilt for, in rad/s."""
_LEAST_TILT_DEG = 5.0


def multirotor_handling(vehicle: "Multirotor", gravity: float) -> Handling:
    """With the attitude loop set to what the rotors can follow.

    That loop asks for an angular acceleration of bandwidth^2 times its error, which is about half the tilt limit. Weak
    moments therefore leave a choice between tilting far and tilting soon, and the law needs soon.
    """
    airframe = vehicle.airframe
    weight = airframe.mass * gravity
    turning = max(airframe.most_tilting(weight), 1e-9)
    brisk_tilt_deg = rounded_down(max(math.degrees(2 * turning / _BRISK**2), _LEAST_TILT_DEG))
    tilt_deg = min(vehicle.tilt_limit_deg, brisk_tilt_deg)
    bandwidth = rounded_down(min(math.sqrt(2 * turning / math.radians(tilt_deg)), airframe.fastest_loop))
    sideways = gravity * math.tan(math.radians(tilt_deg))
    upward = 0.8 * (airframe.most_lift - weight) / airframe.mass

    weakness = ""
    if airframe.fastest_loop < _BRISK:
        weakness = f"Its rotors answer {airframe.latency:g} s late, which limits its attitude loop."
    elif tilt_deg < vehicle.tilt_limit_deg or bandwidth < _BRISK:
        moment = turning * np.diag(airframe.inertia_matrix)[:2].max()
        weakness = f"Its moments of {moment:.2g} N m tilt it at only {turning:.2g} rad/s^2."
    elif vehicle.attitude_bandwidth and vehicle.attitude_bandwidth < bandwidth / 2:
        weakness = f"Its attitude loop runs at {vehicle.attitude_bandwidth:g} rad/s, and its rotors allow more."
    return Handling(
        dead_time=2 / bandwidth + airframe.latency,  # a critically damped loop trails its command by this much
        acceleration=min(sideways, upward),
        settings=(
            ("robots.vehicle.attitude_bandwidth", bandwidth),
            ("robots.vehicle.attitude_damping", 1.0),
            ("robots.vehicle.tilt_limit_deg", tilt_deg),
        ),
        weakness=weakness,
    )
