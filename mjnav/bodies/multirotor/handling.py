"""The dynamics of a multirotor, as far as the choice of gains depends on them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.support.numbers import rounded_down

if TYPE_CHECKING:
    from mjnav.bodies.multirotor import Multirotor

_PREFERRED_BANDWIDTH = 6.0
"""The tilt limit is lowered as far as is needed to reach this attitude bandwidth (rad/s)."""
_MIN_TILT_DEG = 5.0


def multirotor_handling(vehicle: "Multirotor", gravity: float) -> Handling:
    """Return a multirotor's handling, with its attitude loop set to what the rotors can follow.

    That loop asks for an angular acceleration of bandwidth^2 times its error, which is about half the tilt limit.
    Rotors with little torque can therefore tilt the vehicle either far or quickly, and the law needs it to tilt
    quickly.
    """
    airframe = vehicle.airframe
    weight = airframe.mass * gravity
    tilt_acceleration = max(airframe.max_tilt_acceleration(weight), 1e-9)
    responsive_tilt_deg = rounded_down(
        max(math.degrees(2 * tilt_acceleration / _PREFERRED_BANDWIDTH**2), _MIN_TILT_DEG)
    )
    tilt_deg = min(vehicle.tilt_limit_deg, responsive_tilt_deg)
    bandwidth = rounded_down(min(math.sqrt(2 * tilt_acceleration / math.radians(tilt_deg)), airframe.max_bandwidth))
    sideways = gravity * math.tan(math.radians(tilt_deg))
    upward = 0.8 * (airframe.max_lift - weight) / airframe.mass

    weakness = ""
    if airframe.max_bandwidth < _PREFERRED_BANDWIDTH:
        weakness = f"Its rotors respond with a latency of {airframe.latency:g} s, which limits its attitude loop."
    elif tilt_deg < vehicle.tilt_limit_deg or bandwidth < _PREFERRED_BANDWIDTH:
        moment = tilt_acceleration * np.diag(airframe.inertia_matrix)[:2].max()
        weakness = f"Its moments of {moment:.2g} N m tilt it at only {tilt_acceleration:.2g} rad/s^2."
    elif vehicle.attitude_bandwidth and vehicle.attitude_bandwidth < bandwidth / 2:
        weakness = f"Its attitude loop runs at {vehicle.attitude_bandwidth:g} rad/s, and its rotors allow more."
    return Handling(
        dead_time=2 / bandwidth + airframe.latency,  # a critically damped loop lags its command by this much
        acceleration=min(sideways, upward),
        settings=(
            ("robots.vehicle.attitude_bandwidth", bandwidth),
            ("robots.vehicle.attitude_damping", 1.0),
            ("robots.vehicle.tilt_limit_deg", tilt_deg),
        ),
        weakness=weakness,
    )
