"""The log channels that the robots' bodies add."""

import numpy as np

from mjnav.bodies.body import Readings, Vehicle
from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.rollout.segments import ACTUATOR_FORCES, SATURATED, SPIN, TWIST, joint_position_columns


def channels_of(vehicles: tuple[Vehicle, ...], log: Log) -> dict[str, Array]:
    """Return the channels by name. In a fleet, a channel or a column that a robot lacks is filled with zeros."""
    by_name: dict[str, dict[int, Array]] = {}
    is_any_jointed = any(vehicle.model.moving_joints for vehicle in vehicles)
    for robot, vehicle in enumerate(vehicles):
        readings = readings_of(vehicle, log, robot)
        for channel in vehicle.channels:
            by_name.setdefault(channel.name, {})[robot] = channel.read(readings)
        if is_any_jointed:
            columns = joint_position_columns(vehicle)
            positions = log.vehicle[:, robot, columns.start - SPIN : columns.stop - SPIN]
            by_name.setdefault("joint_position", {})[robot] = positions
    return {name: _stacked(values, len(vehicles)) for name, values in by_name.items()}


def readings_of(vehicle: Vehicle, log: Log, robot: int) -> Readings:
    """Return one robot's part of the log, split into what its channels read."""
    own = log.vehicle[:, robot]
    first_joint = ACTUATOR_FORCES - SPIN + len(vehicle.model.actuators)
    joints = own[:, first_joint : first_joint + 2 * len(vehicle.logged_joints)]
    return Readings(
        velocity=log.velocity[:, robot],
        attitude=log.attitude[:, robot],
        spin=own[:, : SATURATED - SPIN],
        is_saturated=own[:, SATURATED - SPIN].round(),
        twist=own[:, TWIST - SPIN : ACTUATOR_FORCES - SPIN],
        actuator_force=own[:, ACTUATOR_FORCES - SPIN : first_joint],
        joint_angle=joints[:, 0::2],
        joint_speed=joints[:, 1::2],
    )


def _stacked(by_robot: dict[int, Array], robots: int) -> Array:
    """Return the robots' arrays as one of shape (T, robots) or (T, robots, columns), with zeros where one lacks any."""
    samples, *columns = max(each.shape for each in by_robot.values())
    stacked = np.zeros((samples, robots, *columns), np.result_type(*{each.dtype for each in by_robot.values()}))
    for robot, values in by_robot.items():
        if columns:
            stacked[:, robot, : values.shape[1]] = values
        else:
            stacked[:, robot] = values
    return stacked
