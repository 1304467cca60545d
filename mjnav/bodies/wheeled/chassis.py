"""A model as a wheeled robot: its driven wheels, which way it faces, and its outline from above.

Its own frame is midway between the driven wheels, with x forward and z up.
"""

import dataclasses
import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from mjnav.bodies.model import VehicleModel, unyawed
from mjnav.bodies.parts import Actuator, Joint, Part
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.schema import LARGEST

_SUPPORTED = (
    "mjnav drives differential and skid-steer robots: wheels on parallel hinges, driven on the left and on the right "
    "by <motor> or <velocity> actuators, with any casters"
)
_ALIGNED = 0.02
"""The sine of the angle within which an axis counts as level, or two as parallel."""
_ON_THE_FLOOR = 0.25
"""A wheel may hang this many of its radii above the lowest point of the vehicle, until that has settled."""
_SAG = 1e-4
"""How far the footprint may stand out from a curved outline, in metres."""
_LARGEST_PART = 100.0
_FEWEST_ROLLERS = 4


class Wheel(NamedTuple):
    joint: Joint
    radius: float
    rolling: float
    """The metres forward for a radian of its joint: its radius, with a sign."""
    offset: float
    """To the left of the middle."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Chassis(VehicleModel):
    is_reversed: bool = False

    @classmethod
    def of(cls, model: VehicleModel) -> Self:
        _refuse_huge_numbers(model)
        chassis = cls.turned(model, unyawed(model.quaternion))
        chassis._refuse_other_drives()
        first = chassis.wheels[0].joint.axis
        rolls = np.cross(first, [0, 0, 1])
        if abs(rolls[0]) < 1 - _ALIGNED:  # It does not roll along its own x, so its controls must tell.
            rolls *= np.sign(chassis._push_along(rolls)) or np.sign(rolls[1])
        else:
            rolls *= np.sign(rolls[0])
        chassis = cls.turned(chassis, Rotation.from_euler("z", -math.atan2(rolls[1], rolls[0])))
        return chassis.shifted(-np.mean([wheel.joint.anchor for wheel in chassis.wheels], axis=0))

    def facing(self, *, is_reversed: bool) -> Self:
        if is_reversed == self.is_reversed:
            return self
        return dataclasses.replace(self.turned(self, Rotation.from_euler("z", math.pi)), is_reversed=is_reversed)

    def _push_along(self, direction: Array) -> float:
        """How hard positive controls on all the actuators drive it that way."""
        pushes = [
            each.moments[wheel.joint.dof] * (each.servo_gain or 0) * np.cross(wheel.joint.axis, [0, 0, 1]) @ direction
            for each in self.actuators
            for wheel in self.wheels
        ]
        return float(sum(pushes)) if abs(sum(pushes)) > 0.01 * sum(map(abs, pushes)) else 0.0

    @property
    def facing_note(self) -> str:
        """A sentence, unless it plainly faces along its body's x."""
        ahead = Rotation.from_quat(self.quaternion, scalar_first=True).inv().apply([1, 0, 0])
        if self.is_reversed or (ahead[0] > 1 - _ALIGNED and self._push_along(np.array([1.0, 0, 0])) >= 0):
            return ""
        along = " ".join(f"{value:g}" for value in ahead.round(2) + 0.0)
        return f"The vehicle's front is taken to be its body's {along}. vehicle.reversed = true turns it round."

    def _is_driven(self, joint: Joint) -> bool:
        return joint.kind == "hinge" and any(each.moments[joint.dof] for each in self.actuators)

    def _radius_about(self, joint: Joint) -> float:
        """If it is a wheel on the floor, and otherwise 0."""
        bottoms = [part.bottom for part in self.geoms if part.joint == joint.number and part.collides]
        if joint.kind != "hinge" or abs(joint.axis[2]) > _ALIGNED or joint.is_limited or not bottoms:
            return 0.0
        radius = float(joint.anchor[2] - min(bottoms))
        return radius if min(bottoms) + self.height < _ON_THE_FLOOR * radius else 0.0

    @cached_property
    def wheels(self) -> tuple[Wheel, ...]:
        """The driven ones."""
        radii = [(joint, self._radius_about(joint)) for joint in self.joints if self._is_driven(joint)]
        return tuple(
            Wheel(joint, radius, math.copysign(radius, joint.axis[1]), float(joint.anchor[1]))
            for joint, radius in radii
            if radius
        )

    @cached_property
    def motors(self) -> tuple[Actuator, ...]:
        """The actuators of its wheels."""
        dofs = [wheel.joint.dof for wheel in self.wheels]
        return tuple(each for each in self.actuators if each.moments[dofs].any())

    @cached_property
    def drivetrain(self) -> Drivetrain:
        return Drivetrain(self)

    def _refuse_other_drives(self) -> None:
        for joint in filter(self._radius_about, self.joints):
            for above in self._joints_above(joint):
                is_steered = self._is_driven(above) or self._is_driven(joint)
                if above.kind == "hinge" and abs(above.axis[2]) > 0.7 and is_steered:
                    raise InputError(f"{above.label}: it steers a wheel, as in a car. {_SUPPORTED}")
        for joint in filter(self._is_driven, self.joints):
            if self._has_rollers(joint):
                raise InputError(
                    f"{joint.label}: this wheel stands on rollers, as in a mecanum or omni base. {_SUPPORTED}"
                )
        if not self.wheels:
            raise InputError(f"it has no driven wheels that reach the floor. {_SUPPORTED}")
        axes = np.array([wheel.joint.axis for wheel in self.wheels])
        if np.linalg.norm(np.cross(axes, axes[0]), axis=1).max() > _ALIGNED:
            raise InputError(f"its driven wheels point different ways. {_SUPPORTED}")
        for motor in self.motors:
            if motor.servo_gain is None:
                raise InputError(f"{motor.label}: it sets neither a torque nor a speed. {_SUPPORTED}")

    def _has_rollers(self, wheel: Joint) -> bool:
        """Whether a joint with a horizontal axis carries a ring of passive hinges, and stands on one of them."""
        children = [joint for joint in self.joints if joint.parent == wheel.number]
        rollers = [joint for joint in children if joint.kind == "hinge" and not self._is_driven(joint)]
        if abs(wheel.axis[2]) > _ALIGNED or len(rollers) < _FEWEST_ROLLERS:
            return False
        numbers = {roller.number for roller in rollers}
        bottom = min((part.bottom for part in self.geoms if part.joint in numbers and part.collides), default=math.inf)
        return bool(bottom + self.height < _ON_THE_FLOOR * (wheel.anchor[2] - bottom))

    def _joints_above(self, joint: Joint) -> list[Joint]:
        return [] if joint.parent < 0 else [self.joints[joint.parent], *self._joints_above(self.joints[joint.parent])]

    @cached_property
    def footprint(self) -> Array:
        """The corners (count, 2), anticlockwise, of the outline of all its geoms from above."""
        outlines = [_outline(part) for part in self.geoms]
        whole = shapely.union_all([each.buffer(_SAG / 100, join_style="mitre") for each in outlines])
        if whole.geom_type != "Polygon":
            whole = _joined(whole)
        ring = shapely.orient_polygons(shapely.Polygon(whole.exterior).simplify(_SAG / 10)).exterior
        return np.array(ring.coords)[:-1]

    @cached_property
    def radius(self) -> float:
        """Half of its width. That is what a passage must leave it, and so the disc that a controller is told of."""
        return math.ceil(float(np.abs(self.footprint[:, 1]).max()) * 1e4 - 0.1) / 1e4

    @cached_property
    def top(self) -> float:
        """How far its geoms reach above or below its origin."""
        return max(max(part.top for part in self.geoms), self.height)


def _refuse_huge_numbers(model: VehicleModel) -> None:
    for part in model.geoms:
        if part.size.max() > _LARGEST_PART:
            raise InputError(f"{part.label}: its size is over {_LARGEST_PART:g} m: give it in metres")
    for actuator in model.actuators:
        limits = np.abs([actuator.control_range, actuator.force_range])
        if np.any(np.isfinite(limits) & (limits > LARGEST)):
            raise InputError(f"{actuator.label}: its range is too large: keep it within {LARGEST:g}")


def _outline(part: Part) -> shapely.Polygon:
    """Its points that lie farthest in many level directions, which for a curve are just inside it."""
    sides = 4 * math.ceil(math.pi / math.sqrt(2 * _SAG / max(part.size.max(), _SAG)) / 4)
    angles = np.linspace(0, 2 * np.pi, max(sides, 8), endpoint=False)
    angles = np.concatenate([angles - 1e-7, angles + 1e-7])  # Square on, a flat side would give only its middle.
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = part.farthest(directions) if part.corners is None else part.corners
    return shapely.MultiPoint(points[:, :2]).convex_hull


def _joined(parts: shapely.MultiPolygon) -> shapely.Polygon:
    """Parts that do not touch, as a wheel beside a body may not, are joined across the gap."""
    pieces = sorted(parts.geoms, key=lambda piece: -piece.area)
    bridges = [shapely.shortest_line(pieces[0], piece).buffer(_SAG / 2, cap_style="square") for piece in pieces[1:]]
    return shapely.union_all([*pieces, *bridges])
