"""Measures the inertia and the damping of a vehicle's joints by evaluating MuJoCo's own dynamics.

Joints, actuators and tendons can each add armature and damping, and damping can be polynomial in the speed. Asking the
engine covers all of these without repeating its rules.
"""

from typing import NamedTuple

import mujoco
import numpy as np

from mjnav.jit import Array


class Dynamometer(NamedTuple):
    """Holds the base of a vehicle still and moves its joints. Arrays have one entry for each of `dofs`."""

    model: mujoco.MjModel
    dofs: slice
    """The vehicle's degrees of freedom in `model`, without those of the free joint."""

    def inertial_torques(self, accelerations: Array) -> Array:
        """Return the torques (N m) that give the joints these accelerations (rad/s^2) from rest."""
        data = self._data_at_rest()
        mujoco.mj_makeM(self.model, data)
        data.qacc[self.dofs] = accelerations
        torques = np.zeros(self.model.nv)
        mujoco.mj_mulM(self.model, data, torques, data.qacc)
        return torques[self.dofs]

    def damping_torques(self, speeds: Array) -> Array:
        """Return the torques (N m) that overcome damping at these joint speeds (rad/s)."""
        data = self._data_at_rest()
        data.qvel[self.dofs] = speeds
        mujoco.mj_fwdVelocity(self.model, data)
        return -data.qfrc_damper[self.dofs]

    def _data_at_rest(self) -> mujoco.MjData:
        data = mujoco.MjData(self.model)
        mujoco.mj_fwdKinematics(self.model, data)
        return data
