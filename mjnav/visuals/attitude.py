"""Angles in degrees, from scalar-first quaternions (..., 4). Failed numbers give NaN, where SciPy would raise."""

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.jit import Array


def is_rotation(quaternions: Array) -> Array:
    return np.abs(np.abs(quaternions).max(axis=-1) - 1) < 0.9


def tilt(quaternions: Array) -> Array:
    """Between the body's z and the world's."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    return np.where(is_rotation(quaternions), np.degrees(2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))), np.nan)


def roll_pitch_yaw(quaternions: Array) -> Array:
    """(count, 3)."""
    angles, sound = np.full((len(quaternions), 3), np.nan), is_rotation(quaternions)
    if sound.any():
        angles[sound] = Rotation.from_quat(quaternions[sound], scalar_first=True).as_euler("xyz", degrees=True)
    return angles
