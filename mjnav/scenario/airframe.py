"""A multirotor as one rigid body. Its frame is at the centre of mass, with z along the thrust."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from mjnav.errors import InputError
from mjnav.jit import Array

Numbers = tuple[float, ...]


class Rotor(NamedTuple):
    position: Numbers
    gear: Numbers
    """The force and the torque that one newton of thrust makes."""
    limits: Numbers


class Part(NamedTuple):
    """Something to draw: a MuJoCo geom."""

    kind: str
    size: Array
    position: Array
    quaternion: Array
    rgba: Array
    vertices: Array | None
    faces: Array | None


@dataclass(frozen=True)
class Airframe:
    mass: float
    inertia: Numbers
    """xx, yy, zz, xy, xz, yz."""
    radius: float
    """Of the sphere about the centre of mass that holds every geom."""
    rotors: tuple[Rotor, ...]
    parts: tuple[Part, ...] = field(compare=False, repr=False)

    @cached_property
    def inertia_matrix(self) -> Array:
        return np.array(self.inertia)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

    @cached_property
    def limits(self) -> Array:
        """(rotors, 2), in newtons."""
        return np.array([rotor.limits for rotor in self.rotors])

    @cached_property
    def effects(self) -> Array:
        """(4, rotors): the lift, and the roll, pitch and yaw torques, of one newton at each rotor."""
        positions, gears = np.array([r.position for r in self.rotors]), np.array([r.gear for r in self.rotors])
        return np.vstack([gears[:, 2], (np.cross(positions, gears[:, :3]) + gears[:, 3:]).T])

    @cached_property
    def most_lift(self) -> float:
        """With no net torque."""
        best = linprog(-self.effects[0], A_eq=self.effects[1:], b_eq=np.zeros(3), bounds=self.limits)
        return float(-best.fun) + 0.0 if best.success else 0.0

    def most_tilting(self, lift: float) -> float:
        """The angular acceleration that it can make about either level axis, either way, while giving `lift`."""
        accelerations, best = np.linalg.solve(self.inertia_matrix, self.effects[1:]), []
        for axis, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
            held = np.vstack([self.effects[0], accelerations[1 - axis]])
            push = linprog(-sign * accelerations[axis], A_eq=held, b_eq=[lift, 0], bounds=self.limits)
            best.append(-push.fun if push.success else 0.0)
        return float(min(best))

    def refuse_singular_mixer(self) -> None:
        scaled = self.effects / np.array([[1], [self.radius], [self.radius], [self.radius]])
        singular_values = np.linalg.svd(scaled, compute_uv=False)
        if (rank := int(np.sum(singular_values > 1e-5 * singular_values[0]))) < 4:
            raise InputError(
                f"the mixer is singular: its {len(self.rotors)} rotors control only {rank} of the 4 of lift, roll, "
                f"pitch and yaw (singular values {', '.join(f'{value:.2g}' for value in singular_values)}). "
                "It needs four rotors or more, and the yaw torque, last in gear, should alternate in sign around it"
            )
