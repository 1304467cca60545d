"""Where the robots believed that they were, for runs in which that can differ permanently from the truth."""

import math

import numpy as np

from mjnav.bodies.model import heading_of
from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.setup.prepare import Setup


def belief_channels(setup: Setup, log: Log) -> dict[str, Array]:
    """Return the log channels `measured_position` and `measured_heading`, where the scenario has those errors."""
    if not setup.scenario.may_be_mislocated:
        return {}
    position_errors, heading_errors = setup.pose_error_log.at(log.time)
    channels = {}
    hardware = setup.scenario.hardware
    if position_errors.any() or hardware.position_drift:
        channels["measured_position"] = log.position + position_errors[..., : setup.scenario.dimension]
    if heading_errors.any():
        channels["measured_heading"] = _wrapped(_yaw(log) + heading_errors)
    return channels


def final_pose_error(setup: Setup, log: Log, robot: int) -> tuple[Array, float]:
    """Return the error in a robot's measured position (m) and heading (rad) at the end of the log."""
    dimension = setup.scenario.dimension
    if not setup.scenario.may_be_mislocated:
        return np.zeros(dimension), 0.0
    position_errors, heading_errors = setup.pose_error_log.at(log.time[-1:])
    return position_errors[0, robot, :dimension], float(_wrapped(heading_errors[0, robot]))


def _yaw(log: Log) -> Array:
    """Return the true headings (samples, robots), in radians. A sphere faces +x."""
    if not log.attitude.size:
        return np.zeros(log.position.shape[:2])
    return heading_of(log.attitude)


def _wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi
