"""The log channels that the robots' bodies add."""

import numpy as np

from mjnav.bodies.body import Readings, Vehicle
from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.rollout.segments import ACTUATOR_FORCES, SATURATED, SPIN, joint_position_columns


def channels_of(vehicles: tuple[Vehicle, ...], log: Log) -> dict[str, Array]:
    """Return the channels by name. In a fleet, a robot with fewer columns than another is padded with zeros."""
    by_name: dict[str, list[Array]] = {}
    is_any_jointed = any(vehicle.model.moving_joints for vehicle in vehicles)
    for robot, vehicle in enumerate(vehicles):
        readings = _readings(vehicle, log, robot)
        for channel in vehicle.channels:
            by_name.setdefault(channel.name, []).append(channel.read(readings))
        if is_any_jointed:
            columns = joint_position_columns(vehicle)
            positions = log.vehicle[:, robot, columns.start - SPIN : columns.stop - SPIN]
            by_name.setdefault("joint_position", []).append(positions)
    return {name: np.stack(_padded(values), axis=1) for name, values in by_name.items()}


def _readings(vehicle: Vehicle, log: Log, robot: int) -> Readings:
    """Return one robot's part of the log, split into what its channels read."""
    own = log.vehicle[:, robot]
    first_joint = ACTUATOR_FORCES - SPIN + len(vehicle.model.actuators)
    joints = own[:, first_joint : first_joint + 2 * len(vehicle.logged_joints)]
    return Readings(
        velocity=log.velocity[:, robot],
        attitude=log.attitude[:, robot],
        spin=own[:, : SATURATED - SPIN],
        is_saturated=own[:, SATURATED - SPIN].round(),
        actuator_force=own[:, ACTUATOR_FORCES - SPIN : first_joint],
        joint_angle=joints[:, 0::2],
        joint_speed=joints[:, 1::2],
    )


def _padded(arrays: list[Array]) -> list[Array]:
    """Return the arrays with columns of zeros added, so that all are equally wide."""
    if arrays[0].ndim == 1:
        return arrays
    widest = max(each.shape[1] for each in arrays)
    return [np.pad(each, [(0, 0), (0, widest - each.shape[1])]) for each in arrays]
