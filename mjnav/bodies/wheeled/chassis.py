"""A vehicle's model as a wheeled robot: its driven wheels, its forward direction and its footprint.

The robot's own frame has its origin midway between the driven wheels, with x forward and z up.
"""

import dataclasses
import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from mjnav.bodies.model import VehicleModel, rotation_to_zero_yaw
from mjnav.bodies.parts import Actuator, Joint, Part
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.bodies.wheeled.urdf_summary import UrdfSummary
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.schema import LARGEST

_SUPPORTED = (
    "mjnav drives differential and skid-steer robots: wheels on parallel hinges, driven on the left and on the right "
    "by <motor> or <velocity> actuators, with any casters"
)
_ALIGNED = 0.02
"""The sine of the angle within which an axis counts as horizontal, or two axes as parallel."""
_FLOOR_GAP = 0.25
"""A wheel counts as touching the floor within this fraction of its radius, since the vehicle has yet to settle."""
_SAG = 1e-4
"""How far (m) the polygon of the footprint may deviate from a curved outline."""
_LARGEST_PART = 100.0
"""A geom larger than this (m) was probably given in millimetres."""
_MIN_ROLLERS = 4
"""A wheel with this many passive hinges on it may be a mecanum or omni wheel."""
URDF_SERVO = " (servo added to URDF)"
"""Ends the name of each actuator of a converted URDF file, by which the model is recognised after it is saved."""


class Wheel(NamedTuple):
    """A driven wheel that touches the floor."""

    joint: Joint
    radius: float
    rolling: float
    """The distance (m) that the wheel rolls forward per radian of its joint: its radius, with a sign."""
    offset: float
    """The distance (m) to the left of the vehicle's origin."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Chassis(VehicleModel):
    """The model of a differential-drive or skid-steer robot."""

    is_reversed: bool = False
    urdf_summary: UrdfSummary | None = None
    """What was read and assumed, if the model was converted from URDF in this process."""

    @property
    def is_from_urdf(self) -> bool:
        """Whether the model was converted from URDF or xacro, even if it has been saved as MJCF since."""
        return any(URDF_SERVO in actuator.label for actuator in self.actuators)

    @classmethod
    def of(cls, model: VehicleModel) -> Self:
        """Return the model in the robot's own frame. Raise `InputError` for a drive that is not supported."""
        _refuse_huge_numbers(model)
        chassis = cls.turned(model, rotation_to_zero_yaw(model.quaternion))
        chassis._refuse_unsupported_drives()
        forward = np.cross(chassis.wheels[0].joint.axis, [0, 0, 1])
        if abs(forward[0]) < 1 - _ALIGNED:
            # The robot does not roll along its x axis, so forward is where positive controls drive it.
            forward *= np.sign(chassis._push_along(forward)) or np.sign(forward[1])
        else:
            forward *= np.sign(forward[0])
        chassis = cls.turned(chassis, Rotation.from_euler("z", -math.atan2(forward[1], forward[0])))
        return chassis.shifted(-np.mean([wheel.joint.anchor for wheel in chassis.wheels], axis=0))

    def facing(self, *, is_reversed: bool) -> Self:
        """Return the chassis with its front as detected, or turned by 180 degrees if `is_reversed`."""
        if is_reversed == self.is_reversed:
            return self
        return dataclasses.replace(self.turned(self, Rotation.from_euler("z", math.pi)), is_reversed=is_reversed)

    def _push_along(self, direction: Array) -> float:
        """Return how hard positive controls on all actuators drive the robot along `direction`; 0 if they cancel."""
        pushes = []
        for actuator in self.actuators:
            for wheel in self.wheels:
                torque = actuator.moments[wheel.joint.dof] * (actuator.servo_gain or 0)
                pushes.append(torque * np.cross(wheel.joint.axis, [0, 0, 1]) @ direction)
        total = float(sum(pushes))
        is_cancelled = abs(total) <= 0.01 * sum(map(abs, pushes))
        return 0.0 if is_cancelled else total

    @property
    def facing_note(self) -> str:
        """A message that says which side was taken as the front. It is empty if that is clearly the body's +x."""
        ahead = Rotation.from_quat(self.quaternion, scalar_first=True).inv().apply([1, 0, 0])
        if self.is_reversed or (ahead[0] > 1 - _ALIGNED and self._push_along(np.array([1.0, 0, 0])) >= 0):
            return ""
        along = " ".join(f"{value:g}" for value in ahead.round(2) + 0.0)
        return f"The vehicle's front is taken to be its body's {along}. vehicle.reversed = true turns it round."

    def _is_driven(self, joint: Joint) -> bool:
        """Return whether a joint is a hinge on which an actuator acts."""
        return joint.kind == "hinge" and any(each.moments[joint.dof] for each in self.actuators)

    def _wheel_radius(self, joint: Joint) -> float:
        """Return the radius (m) of the wheel on this joint, or 0 unless it is a wheel that touches the floor."""
        bottoms = [part.bottom for part in self.geoms if part.joint == joint.number and part.collides]
        if joint.kind != "hinge" or abs(joint.axis[2]) > _ALIGNED or joint.is_limited or not bottoms:
            return 0.0
        radius = float(joint.anchor[2] - min(bottoms))
        return radius if min(bottoms) + self.height < _FLOOR_GAP * radius else 0.0

    @cached_property
    def wheels(self) -> tuple[Wheel, ...]:
        """The driven wheels."""
        wheels = []
        for joint in filter(self._is_driven, self.joints):
            radius = self._wheel_radius(joint)
            if radius:
                wheels.append(Wheel(joint, radius, math.copysign(radius, joint.axis[1]), float(joint.anchor[1])))
        return tuple(wheels)

    @cached_property
    def motors(self) -> tuple[Actuator, ...]:
        """The actuators of the driven wheels."""
        dofs = [wheel.joint.dof for wheel in self.wheels]
        return tuple(each for each in self.actuators if each.moments[dofs].any())

    @cached_property
    def drivetrain(self) -> Drivetrain:
        """What the motors can do."""
        return Drivetrain(self)

    def _refuse_unsupported_drives(self) -> None:
        """Raise `InputError` unless this is a differential-drive or skid-steer robot."""
        for joint in filter(self._wheel_radius, self.joints):
            for above in self._ancestors(joint):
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
        """Return whether a joint with a horizontal axis carries a ring of passive hinges, and stands on one of them."""
        children = [joint for joint in self.joints if joint.parent == wheel.number]
        rollers = [joint for joint in children if joint.kind == "hinge" and not self._is_driven(joint)]
        if abs(wheel.axis[2]) > _ALIGNED or len(rollers) < _MIN_ROLLERS:
            return False
        numbers = {roller.number for roller in rollers}
        bottom = min((part.bottom for part in self.geoms if part.joint in numbers and part.collides), default=math.inf)
        return bool(bottom + self.height < _FLOOR_GAP * (wheel.anchor[2] - bottom))

    def _ancestors(self, joint: Joint) -> list[Joint]:
        """Return the joints that carry a joint, nearest first."""
        if joint.parent < 0:
            return []
        parent = self.joints[joint.parent]
        return [parent, *self._ancestors(parent)]

    @cached_property
    def footprint(self) -> Array:
        """The corners (count, 2), anticlockwise, of the outline of all its geoms at rest, from above."""
        outlines = [_outline(part) for part in self.geoms]
        whole = shapely.union_all([each.buffer(_SAG / 100, join_style="mitre") for each in outlines])
        if whole.geom_type != "Polygon":
            whole = _joined(whole)
        ring = shapely.orient_polygons(shapely.Polygon(whole.exterior).simplify(_SAG / 10)).exterior
        return np.array(ring.coords)[:-1]

    @cached_property
    def radius(self) -> float:
        """Half the width (m). A passage must leave that much room, so a controller is told of a disc of this radius."""
        return math.ceil(float(np.abs(self.footprint[:, 1]).max()) * 1e4 - 0.1) / 1e4

    @cached_property
    def top(self) -> float:
        """How far (m) the geoms extend above or below the origin."""
        return max(max(part.top for part in self.geoms), self.height)


def _refuse_huge_numbers(model: VehicleModel) -> None:
    """Raise `InputError` for a size or an actuator range that is too large to compute with."""
    for part in model.geoms:
        if part.size.max() > _LARGEST_PART:
            raise InputError(f"{part.label}: its size is over {_LARGEST_PART:g} m: give it in metres")
    for actuator in model.actuators:
        limits = np.abs([actuator.control_range, actuator.force_range])
        if np.any(np.isfinite(limits) & (limits > LARGEST)):
            raise InputError(f"{actuator.label}: its range is too large: keep it within {LARGEST:g}")


def _outline(part: Part) -> shapely.Polygon:
    """Return a geom's outline from above. For a curved geom it is an inscribed polygon."""
    sides = 4 * math.ceil(math.pi / math.sqrt(2 * _SAG / max(part.size.max(), _SAG)) / 4)
    angles = np.linspace(0, 2 * np.pi, max(sides, 8), endpoint=False)
    angles = np.concatenate([angles - 1e-7, angles + 1e-7])  # Along its normal, a flat side gives only one point.
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = part.farthest(directions) if part.corners is None else part.corners
    return shapely.MultiPoint(points[:, :2]).convex_hull


def _joined(parts: shapely.MultiPolygon) -> shapely.Polygon:
    """Return one polygon, with thin bridges to parts that do not touch the largest, such as a wheel beside a body."""
    pieces = sorted(parts.geoms, key=lambda piece: -piece.area)
    bridges = [shapely.shortest_line(pieces[0], piece).buffer(_SAG / 2, cap_style="square") for piece in pieces[1:]]
    return shapely.union_all([*pieces, *bridges])
