"""A vehicle's model as a multirotor: one rigid body whose z axis points along its thrust."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from mjnav.bodies.model import VehicleModel
from mjnav.bodies.parts import Actuator
from mjnav.errors import InputError
from mjnav.jit import Array

_MAX_BANDWIDTH = 40.0
"""No attitude loop needs to be faster than this (rad/s)."""
_MAX_BANDWIDTH_TIMES_LATENCY = 0.25
"""A critically damped loop becomes unstable at 0.65, so this leaves a margin."""


class Rotor(NamedTuple):
    """An actuator that makes thrust at a site."""

    position: Array
    gear: Array
    """The force and the torque that one newton of thrust makes."""
    limits: Array
    """The minimum and the maximum thrust (N)."""
    thrust_per_output: float
    """The thrust for a unit of the actuator's output."""
    control_per_newton: float
    """The control for a newton of thrust."""


def _rotor(actuator: Actuator) -> Rotor:
    """Return an actuator as a rotor. Raise `InputError` if it cannot be one."""
    if actuator.wrench is None or actuator.gain is None:
        raise InputError(
            f'{actuator.label}: a rotor is a <motor> on a site. For a slow one, give it a delay or dyntype="filter"'
        )
    if not 1e-9 < abs(actuator.gain) * np.abs(actuator.wrench).max() < 1e9:
        raise InputError(f"{actuator.label}: its gear is zero or out of range: write one such as 0 0 1 0 0 0.02")
    if not np.abs(actuator.limits).max() < 1e9:
        raise InputError(f"{actuator.label}: a rotor needs thrust limits: add a ctrlrange")
    force, torque = np.linalg.norm(actuator.wrench, axis=1)
    newtons = float(force or torque)
    if actuator.limits.sum() < 0:  # The actuator gives thrust for negative controls.
        newtons = -newtons
    return Rotor(
        position=actuator.position,
        gear=actuator.wrench.ravel() / newtons,
        limits=np.sort(newtons * actuator.limits),
        thrust_per_output=newtons,
        control_per_newton=1 / (newtons * actuator.gain),
    )


class Airframe(VehicleModel):
    """The model of a multirotor, and what its rotors can do."""

    @classmethod
    def of(cls, model: VehicleModel) -> Self:
        """Return the model with its thrust along z. Raise `InputError` if it is not a controllable multirotor."""
        if model.other_dofs:
            raise InputError("a multirotor is one rigid body, and this has joints besides its free one: remove them")
        if not model.actuators:
            raise InputError(
                'it has no rotors: give it a <motor site="..." gear="0 0 1 0 0 0.02" ctrlrange="0 8"/> for each'
            )
        thrust = sum(_rotor(actuator).gear[:3] for actuator in model.actuators)
        if np.linalg.norm(thrust) < 0.5:
            raise InputError("its rotors make no net thrust: give each a gear such as 0 0 1 0 0 0.02")
        airframe = cls.turned(model, Rotation.align_vectors([0, 0, 1], thrust)[0])
        airframe._refuse_singular_mixer()
        return airframe

    @cached_property
    def rotors(self) -> tuple[Rotor, ...]:
        """One for each actuator, in order."""
        return tuple(map(_rotor, self.actuators))

    @property
    def latency(self) -> float:
        """The delay plus the time constant of the slowest rotor (s)."""
        return max(actuator.latency for actuator in self.actuators)

    @property
    def max_bandwidth(self) -> float:
        """The highest attitude bandwidth (rad/s) that the rotors' latency allows."""
        return min(_MAX_BANDWIDTH, _MAX_BANDWIDTH_TIMES_LATENCY / self.latency) if self.latency else _MAX_BANDWIDTH

    @property
    def inertia(self) -> tuple[float, ...]:
        """The entries xx, yy, zz, xy, xz and yz of the inertia matrix (kg m^2)."""
        return tuple(self.inertia_matrix[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]].tolist())

    @cached_property
    def limits(self) -> Array:
        """(rotors, 2): the minimum and the maximum thrust (N)."""
        return np.array([rotor.limits for rotor in self.rotors])

    @cached_property
    def allocation_matrix(self) -> Array:
        """(4, rotors): the lift, and the roll, pitch and yaw torques, of one newton at each rotor."""
        positions = np.array([rotor.position for rotor in self.rotors])
        gears = np.array([rotor.gear for rotor in self.rotors])
        return np.vstack([gears[:, 2], (np.cross(positions, gears[:, :3]) + gears[:, 3:]).T])

    @cached_property
    def max_lift(self) -> float:
        """The largest total lift (N) with no net torque."""
        best = linprog(
            -self.allocation_matrix[0], A_eq=self.allocation_matrix[1:], b_eq=np.zeros(3), bounds=self.limits
        )
        return float(-best.fun) + 0.0 if best.success else 0.0

    @cached_property
    def _tilt_accelerations(self) -> dict[float, float]:
        """A cache, by lift. Preparing a scenario asks many times, and each answer takes four linear programs."""
        return {}

    def max_tilt_acceleration(self, lift: float) -> float:
        """Return the angular acceleration (rad/s^2) that is available in roll and pitch, either way, at this lift."""
        if lift not in self._tilt_accelerations:
            self._tilt_accelerations[lift] = self._solve_tilt_acceleration(lift)
        return self._tilt_accelerations[lift]

    def _solve_tilt_acceleration(self, lift: float) -> float:
        """Maximise the acceleration about each axis in each direction, and returns the smallest of the four."""
        accelerations = np.linalg.solve(self.inertia_matrix, self.allocation_matrix[1:])
        best = []
        for axis, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
            held = np.vstack([self.allocation_matrix[0], accelerations[1 - axis]])
            push = linprog(-sign * accelerations[axis], A_eq=held, b_eq=[lift, 0], bounds=self.limits)
            best.append(-push.fun if push.success else 0.0)
        return float(min(best))

    def _refuse_singular_mixer(self) -> None:
        """Raise `InputError` unless the rotors control lift, roll, pitch and yaw independently."""
        scaled = self.allocation_matrix / np.array([[1], [self.radius], [self.radius], [self.radius]])
        singular_values = np.linalg.svd(scaled, compute_uv=False)
        rank = int(np.sum(singular_values > 1e-5 * singular_values[0]))
        if rank < 4:
            raise InputError(
                f"the mixer is singular: its {len(self.rotors)} rotors control only {rank} of the 4 of lift, roll, "
                f"pitch and yaw (singular values {', '.join(f'{value:.2g}' for value in singular_values)}). "
                "It needs four rotors or more, and the yaw torque, last in gear, should alternate in sign around it"
            )
