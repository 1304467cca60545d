"""A wheeled robot's model alone on its floor, under its drive, for the tests that measure how it responds."""

from typing import TYPE_CHECKING

import mujoco
import numpy as np

from mjnav.bodies.body import DRIVE_MEMORY, Actuation, Command, Drive, Motion
from mjnav.geometry.rotation import Quaternion
from mjnav.geometry.vector import ZERO, Vec

if TYPE_CHECKING:
    from mjnav.bodies.wheeled.chassis import Chassis

FREE_JOINT_DOFS = 6


class DriveRig:
    """Steps the model with plain `mj_step`. The drive is told that the robot is level, and moves straight ahead."""

    def __init__(self, chassis: "Chassis", drive: Drive) -> None:
        self.model = mujoco.MjModel.from_xml_string(chassis.source)
        self.data = mujoco.MjData(self.model)
        self._drive = drive
        memory, memory_rate = np.zeros((2, DRIVE_MEMORY))
        self._actuation = Actuation(self.data.ctrl, np.zeros(1), np.zeros(3), memory, memory_rate)

    def step(self, command: Command, speed: float = 0.0) -> None:
        """Advance by one timestep. `speed` is the forward speed that the drive measures (m/s)."""
        motion = Motion(Vec(speed, 0.0, 0.0), Quaternion(1.0, ZERO), ZERO, self.data.qvel[FREE_JOINT_DOFS:])
        self._drive.loop(self._drive.tables, command, motion, self._actuation)
        mujoco.mj_step(self.model, self.data)
        self._actuation.memory[:] += self.model.opt.timestep * self._actuation.memory_rate
