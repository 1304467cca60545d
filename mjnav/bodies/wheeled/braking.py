"""Measures how hard a wheeled robot brakes, by stopping its model from its top speed in MuJoCo."""

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies.body import STOP, Conditions
from mjnav.bodies.wheeled import Wheeled
from mjnav.bodies.wheeled.rig import FREE_JOINT_DOFS, DriveRig
from mjnav.support.quiet import quiet_mujoco

_SETTLING_TIME = 0.3
"""The robot drives at a steady speed for this long before it brakes (s)."""
_MOST_STEPS = 5_000
_STOPPED = 0.02
"""The test ends at this fraction of the initial speed."""


@functools.lru_cache(maxsize=64)
def measured_braking(vehicle: Wheeled, force_limit: float) -> float:
    """Return the mean deceleration (m/s^2) in a stop on a level floor: forwards or backwards, whichever is less."""
    with quiet_mujoco():
        return min(_mean_deceleration(vehicle, sign * vehicle.top_speed, force_limit) for sign in (1, -1))


def _mean_deceleration(vehicle: Wheeled, speed: float, force_limit: float) -> float:
    """Return the constant deceleration (m/s^2) that would stop the robot in the same distance as it takes."""
    velocity = np.array([speed, 0.0, 0.0])
    rig = DriveRig(vehicle.chassis, vehicle.drive_under(Conditions((0.0, 0.0), force_limit, velocity)))
    _set_floor_friction(rig, vehicle)
    data = rig.data
    in_file = Rotation.from_quat(data.qpos[3:7], scalar_first=True)
    in_own_frame = Rotation.from_quat(vehicle.chassis.quaternion, scalar_first=True)
    forward = (in_file * in_own_frame.inv()).apply([1.0, 0.0, 0.0])
    data.qvel[:3] = speed * forward
    data.qvel[FREE_JOINT_DOFS:] = vehicle.joint_speeds(velocity)

    cruise = STOP._replace(linear=speed / vehicle.speed_ratio)
    for _ in range(min(round(_SETTLING_TIME / rig.model.opt.timestep), _MOST_STEPS)):
        rig.step(cruise, float(data.qvel[:3] @ forward))
    start = data.qpos[:2].copy()
    initial_speed = np.linalg.norm(data.qvel[:2])
    for _ in range(_MOST_STEPS):
        rig.step(STOP, float(data.qvel[:3] @ forward))
        if np.linalg.norm(data.qvel[:2]) < _STOPPED * initial_speed:
            break
    distance = max(float(np.linalg.norm(data.qpos[:2] - start)), 1e-12)
    return float(np.nan_to_num((initial_speed**2 - data.qvel[:2] @ data.qvel[:2]) / (2 * distance)))


def _set_floor_friction(rig: DriveRig, vehicle: Wheeled) -> None:
    """Give the floor the vehicle's `floor_friction`. A part with less than the wheels is made no rougher."""
    for friction in rig.model.pair_friction:
        wanted = vehicle.friction if friction[0] >= vehicle.grip else min(friction[0], vehicle.friction)
        friction[:2] = wanted
