"""A multirotor's flight controller: from the force that is wanted to the thrust of each rotor.

It knows the airframe, as a real autopilot's tuning does. None of that reaches the law.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Actuation, Motion
from mjnav.bodies.multirotor.airframe import Airframe
from mjnav.geometry.rotation import Quaternion, inverse, rotate
from mjnav.geometry.vector import Vec, cross, dot, norm, vec
from mjnav.jit import Array, by_reference, compiled

_LIFT, _ROLL, _PITCH, _YAW = range(4)
"""The mixer's columns."""
_MIN_LIFT = 0.4
"""The minimum lift, as a fraction of the weight. Rotors that idle can neither steer nor push sideways."""
_YAW_BANDWIDTH_RATIO = 0.25
"""The yaw bandwidth, as a fraction of the attitude bandwidth. Rotors make little yaw torque."""


@by_reference
class Autopilot(NamedTuple):
    """The autopilot's parameters. Forces are in newtons, and the bandwidth in rad/s."""

    inertia: Array
    mixer: Array
    """(rotors, 4): thrust for a unit of lift, and of roll, pitch and yaw torque."""
    limits: Array
    bandwidth: float
    damping: float
    max_slope: float
    """The tangent of the tilt limit."""
    min_lift: float
    max_lift: float
    controls_per_newton: Array
    thrusts: Array
    """Scratch space."""


def autopilot_of(airframe: Airframe, gravity: float, bandwidth: float, damping: float, tilt_deg: float) -> Autopilot:
    """Return the autopilot's parameters for an airframe."""
    weight = airframe.mass * gravity
    return Autopilot(
        inertia=np.ascontiguousarray(airframe.inertia_matrix),
        mixer=np.ascontiguousarray(np.linalg.pinv(airframe.allocation_matrix)),
        limits=airframe.limits,
        bandwidth=bandwidth,
        damping=damping,
        max_slope=math.tan(math.radians(tilt_deg)),
        min_lift=_MIN_LIFT * weight,
        max_lift=weight + 0.8 * (airframe.max_lift - weight),  # the rest is for steering
        controls_per_newton=np.array([rotor.control_per_newton for rotor in airframe.rotors]),
        thrusts=np.zeros(len(airframe.rotors)),
    )


@compiled
def feasible_force(pilot: Autopilot, wanted: Vec) -> Vec:
    """Return the wanted force, limited by the tilt limit and the rotors' thrust. The vertical part has priority."""
    lift = min(max(wanted.z, pilot.min_lift), pilot.max_lift)
    sideways = math.hypot(wanted.x, wanted.y)
    allowed = min(pilot.max_slope * lift, math.sqrt(pilot.max_lift**2 - lift**2) + 0.2 * lift)
    fraction = allowed / sideways if sideways > allowed else 1.0
    return Vec(fraction * wanted.x, fraction * wanted.y, lift)


@compiled
def _times_inertia(pilot: Autopilot, a: Vec) -> Vec:
    """Return the inertia matrix times a vector."""
    return Vec(dot(vec(pilot.inertia[0]), a), dot(vec(pilot.inertia[1]), a), dot(vec(pilot.inertia[2]), a))


@compiled
def attitude_torque(pilot: Autopilot, attitude: Quaternion, spin: Vec, up: Vec) -> Vec:
    """Lee, Leok and McClamroch's law on SO(3), turning the body's z towards `up` and its x towards the world's.

    M = J (-w^2 e_R - 2 zeta w Omega) + Omega x J Omega, with e_R = vee(R_d^T R - R^T R_d) / 2.
    """
    left = cross(up, Vec(1.0, 0.0, 0.0))
    y = rotate(inverse(attitude), (1 / norm(left)) * left)
    z = rotate(inverse(attitude), up)
    x = cross(y, z)
    error = 0.5 * Vec(z.y - y.z, x.z - z.x, y.x - x.y)
    w = pilot.bandwidth
    stiffness = Vec(error.x, error.y, _YAW_BANDWIDTH_RATIO**2 * error.z)
    friction = Vec(spin.x, spin.y, _YAW_BANDWIDTH_RATIO * spin.z)
    acceleration = -w * w * stiffness - 2 * pilot.damping * w * friction
    return _times_inertia(pilot, acceleration) + cross(spin, _times_inertia(pilot, spin))


@compiled
def _headroom(pilot: Autopilot, column: int) -> tuple[float, float]:
    """Return the lowest and the highest multiple of a mixer column that keeps every thrust within its limits."""
    lowest, highest = -math.inf, math.inf
    for rotor in range(len(pilot.thrusts)):
        gain = pilot.mixer[rotor, column]
        if abs(gain) > 1e-9:
            down = (pilot.limits[rotor, 0] - pilot.thrusts[rotor]) / gain
            up = (pilot.limits[rotor, 1] - pilot.thrusts[rotor]) / gain
            lowest = max(lowest, min(down, up))
            highest = min(highest, max(down, up))
    return lowest, highest


@compiled
def _add(pilot: Autopilot, column: int, amount: float) -> None:
    """Add a multiple of one of the mixer's columns to the thrusts."""
    for rotor in range(len(pilot.thrusts)):
        pilot.thrusts[rotor] += amount * pilot.mixer[rotor, column]


@compiled
def _clip_thrusts(pilot: Autopilot) -> None:
    """Clip each thrust to its rotor's limits."""
    for rotor in range(len(pilot.thrusts)):
        pilot.thrusts[rotor] = min(max(pilot.thrusts[rotor], pilot.limits[rotor, 0]), pilot.limits[rotor, 1])


@compiled
def mix(pilot: Autopilot, lift: float, torque: Vec) -> bool:
    """Set the thrusts for a lift and a torque. Return whether the lift or the yaw torque had to be reduced.

    Roll and pitch have priority, then lift, then yaw. Clipping all of them alike makes a vehicle tumble.
    """
    pilot.thrusts[:] = 0
    _add(pilot, _ROLL, torque.x)
    _add(pilot, _PITCH, torque.y)
    lowest, highest = _headroom(pilot, _LIFT)
    given_lift = min(max(lift, lowest), highest) if lowest <= highest else (lowest + highest) / 2
    _add(pilot, _LIFT, given_lift)
    _clip_thrusts(pilot)
    lowest, highest = _headroom(pilot, _YAW)
    given_yaw = min(max(torque.z, lowest), highest)
    _add(pilot, _YAW, given_yaw)
    _clip_thrusts(pilot)
    return given_lift != lift or given_yaw != torque.z


@compiled
def fly(pilot: Autopilot, wanted: Vec, motion: Motion, actuation: Actuation) -> None:
    """Run the multirotor's drive loop: set the rotors' controls for a wanted force in the world frame."""
    force = feasible_force(pilot, wanted)
    torque = attitude_torque(pilot, motion.attitude, motion.spin, (1 / norm(force)) * force)
    # The lift that gives the vertical force at the present tilt, which at the wanted tilt is the whole force.
    upright = max(rotate(motion.attitude, Vec(0.0, 0.0, 1.0)).z, 0.5)
    actuation.is_saturated[0] = mix(pilot, force.z / upright, torque) or force != wanted
    for rotor, thrust in enumerate(pilot.thrusts):
        actuation.controls[rotor] = thrust * pilot.controls_per_newton[rotor]
