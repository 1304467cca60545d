"""What each joint of an imported robot is: a driven wheel, a caster's swivel, a steering joint or part of an arm."""

import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.bodies.linkage import BASE, carrying_joint
from mjnav.bodies.measuring import measure
from mjnav.bodies.parts import Joint, Part
from mjnav.errors import InputError
from mjnav.formats import urdf_extensions as extensions
from mjnav.support.text import listed

_SUPPORTED = (
    "mjnav drives differential and skid-steer robots: parallel wheels that are not steered, driven on the left and on "
    "the right, with any casters"
)
_CAR_PLUGIN = re.compile(r"ackermann|tricycle|(?<!skid_)(?<!skid-)(?<!skid)steer", re.IGNORECASE)
_SIDEWAYS_WHEEL = re.compile(r"mecanum|omni(?![a-z])|omni_?(wheel|drive)", re.IGNORECASE)
_SIDEWAYS_PLUGIN = re.compile(r"planar_?move|force_based_move", re.IGNORECASE)
_LEVEL = 0.02
"""The sine of the angle within which an axis counts as horizontal, or two axes as parallel."""
_UPRIGHT = 0.7
"""An axis counts as vertical if its z is above this."""
_FLOOR_GAP = 0.25
"""A part counts as touching the floor within this fraction of the height of its joint."""
_SAME_RADIUS = 0.8
"""Where nothing names the wheels, one with less than this fraction of the largest radius is taken to be a caster."""
_MIN_ROLLERS = 4


class DrivenWheels(NamedTuple):
    """The joints that get a motor."""

    names: list[str]
    source: str
    """What named them, for a message. It is empty if they were guessed."""


class Layout:
    """The joints and the collision shapes of a robot at rest, with its root link level."""

    def __init__(self, model: mujoco.MjModel, root: Element) -> None:
        self.vehicle = measure(model, 1, needs_floor=True)
        self.root = root
        self.joints = {model.joint(joint.number + 1).name: joint for joint in self.vehicle.joints}
        """The joints that can move, by name."""
        self.elements = {joint.get("name", ""): joint for joint in root.iterfind("joint")}
        """Each `<joint>` of the file, by name."""
        self.commanded = {*extensions.ros2_control_joints(root), *extensions.transmission_joints(root)}
        """The joints to which the file gives a motor."""
        self._names = list(self.joints)

    def wheel_radius(self, name: str) -> float:
        """Return the radius (m) of the wheel on a joint, or 0 unless it is a wheel that stands on the floor."""
        joint = self.joints.get(name)
        if joint is None or joint.kind != "hinge" or joint.is_limited or abs(joint.axis[2]) > _LEVEL:
            return 0.0
        return self._drop_to_floor(joint, [part for part in self.vehicle.geoms if part.joint == joint.number])

    def reaches_floor(self, name: str) -> bool:
        """Return whether a joint carries, however indirectly, a part that stands on the floor."""
        joint = self.joints[name]
        return bool(self._drop_to_floor(joint, [part for part in self.vehicle.geoms if self._carries(joint, part)]))

    def _carries(self, joint: Joint, part: Part) -> bool:
        return carrying_joint(part.joint, self.vehicle.joints, [joint.number]) != BASE

    def _drop_to_floor(self, joint: Joint, parts: list[Part]) -> float:
        """Return how far (m) below a joint these parts reach, or 0 unless they reach the floor."""
        bottom = min((part.bottom for part in parts if part.collides), default=np.inf)
        drop = float(joint.anchor[2] - bottom)
        return drop if bottom + self.vehicle.height < _FLOOR_GAP * drop else 0.0

    def swivels_above(self, name: str) -> list[str]:
        """Return the hinges with a vertical axis that carry a joint."""
        swivels = []
        joint = self.joints[name]
        while joint.parent != BASE:
            joint = self.vehicle.joints[joint.parent]
            if joint.kind == "hinge" and abs(joint.axis[2]) > _UPRIGHT:
                swivels.append(self._names[joint.number])
        return swivels

    def leader_of(self, name: str) -> str | None:
        """Return the joint that a joint mimics, if any."""
        mimic = self.elements[name].find("mimic")
        return None if mimic is None else mimic.get("joint")

    def child_link(self, name: str) -> str:
        """Return the name of the link that a joint moves."""
        return self.elements[name].findall("child")[0].get("link", "")


def driven_wheels(layout: Layout, chosen: Sequence[str]) -> DrivenWheels:
    """Return the driven wheels: those `chosen` by the user, or else the file's. Refuse an unsupported kind of robot."""
    _refuse_by_plugins(layout)
    _refuse_rollers(layout)
    wheels = _named_wheels(layout, chosen) or DrivenWheels(_likely_wheels(layout), "")
    _refuse_steering(layout, wheels.names)
    if not wheels.names:
        _refuse_wheelless(layout)
    followers = [name for name in layout.joints if layout.leader_of(name) in wheels.names and layout.wheel_radius(name)]
    names = [name for name in layout.joints if name in wheels.names or name in followers]
    _refuse_sideways_wheels(layout, names, trusts_names=not chosen)
    axes = np.array([layout.joints[name].axis for name in names])
    if np.linalg.norm(np.cross(axes, axes[0]), axis=1).max() > _LEVEL:
        _unsupported("an omni-wheel base", f"its wheels {listed(names)} point different ways")
    if np.ptp([layout.joints[name].anchor @ axes[0] for name in names]) < 1e-6:
        raise InputError(
            f"it cannot turn with only {listed(names)} driven: name a left and a right wheel in vehicle.wheels"
        )
    return wheels._replace(names=names)


def _named_wheels(layout: Layout, chosen: Sequence[str]) -> DrivenWheels | None:
    """Return the wheels from the first source that names any."""
    sources = {"vehicle.wheels": list(chosen), "its Gazebo plugin": extensions.plugin_wheels(layout.root)}
    for source, names in sources.items():
        for name in names:
            _refuse_unless_a_wheel(layout, name, source)
        if names:
            return DrivenWheels(names, source)
    # These two list every motor, including an arm's.
    sources = {
        "<ros2_control>": extensions.ros2_control_joints(layout.root),
        "<transmission>": extensions.transmission_joints(layout.root),
    }
    for source, names in sources.items():
        wheels = list(filter(layout.wheel_radius, names))
        if wheels:
            return DrivenWheels(wheels, source)
    return None


def _refuse_unless_a_wheel(layout: Layout, name: str, source: str) -> None:
    if layout.wheel_radius(name):
        return
    problem = "is not a continuous joint with a level axis and a <collision> that reaches the floor"
    if name not in layout.elements:
        problem = "is not a joint of this file"
    wheels = listed(list(filter(layout.wheel_radius, layout.joints)), most=12) or "it has none"
    raise InputError(f"{source} names {name!r:.80}, which {problem}. Choose vehicle.wheels from its wheels: {wheels}")


def _likely_wheels(layout: Layout) -> list[str]:
    """Return the largest wheels that do not swivel, without any on the centre line between them."""
    radii = {name: layout.wheel_radius(name) for name in layout.joints if not layout.swivels_above(name)}
    largest = max(radii.values(), default=0.0)
    wheels = [name for name, radius in radii.items() if radius > _SAME_RADIUS * largest]
    if len(wheels) < 3:
        return wheels
    axis = layout.joints[wheels[0]].axis
    if any(abs(layout.joints[name].axis @ axis) < 1 - _LEVEL for name in wheels):
        return wheels
    offsets = np.array([layout.joints[name].anchor @ axis for name in wheels])
    from_center = np.abs(offsets - (offsets.max() + offsets.min()) / 2)
    return [name for name, offset in zip(wheels, from_center, strict=True) if offset >= 0.1 * from_center.max()]


def _unsupported(kind: str, evidence: str) -> NoReturn:
    raise InputError(f"this is {kind}: {evidence}. {_SUPPORTED}")


def _refuse_by_plugins(layout: Layout) -> None:
    wheel_count = sum(bool(layout.wheel_radius(name)) and not layout.swivels_above(name) for name in layout.joints)
    for plugin in extensions.plugin_names(layout.root):
        if _CAR_PLUGIN.search(plugin):
            _unsupported("a car, with steered wheels", f"it has the Gazebo plugin {plugin}")
        # A two-wheeler sometimes has a plugin that slides it about, as a shortcut.
        if _SIDEWAYS_WHEEL.search(plugin) or (_SIDEWAYS_PLUGIN.search(plugin) and wheel_count != 2):
            _unsupported("a mecanum or omni-wheel base", f"the Gazebo plugin {plugin} moves it sideways")


def _refuse_rollers(layout: Layout) -> None:
    for name, joint in layout.joints.items():
        rollers = [each for each in layout.joints.values() if each.parent == joint.number and each.kind == "hinge"]
        if len(rollers) >= _MIN_ROLLERS and abs(joint.axis[2]) < _LEVEL and layout.reaches_floor(name):
            _unsupported("a mecanum or omni-wheel base", f"the wheel on {name} has rollers")


def _refuse_steering(layout: Layout, driven: list[str]) -> None:
    """Refuse a wheel on a swivel that is neither a caster's nor a trailer's. Those trail freely behind their pivot."""
    for name in filter(layout.wheel_radius, layout.joints):
        wheel = layout.joints[name]
        for swivel in layout.swivels_above(name):
            pivot = layout.joints[swivel]
            trail = abs((pivot.anchor - wheel.anchor) @ np.cross(wheel.axis, [0, 0, 1]))
            is_a_kingpin = pivot.is_limited and trail < layout.wheel_radius(name) / 2
            if name in driven or swivel in layout.commanded or is_a_kingpin or "steer" in swivel.lower():
                _unsupported("a car, with steered wheels", f"the joint {swivel} steers the wheel on {name}")


def _refuse_sideways_wheels(layout: Layout, driven: list[str], *, trusts_names: bool) -> None:
    """Refuse wheels that the file draws as plain cylinders, but that roll sideways on the real robot."""
    links = {link.get("name"): link for link in layout.root.iterfind("link")}
    for name in driven:
        link = layout.child_link(name)
        if extensions.has_diagonal_friction(layout.root, link):
            _unsupported("a mecanum base", f"the wheel on {name} grips only along a diagonal")
        files = [mesh.get("filename", "").rpartition("/")[2] for mesh in links[link].iter("mesh")]
        telling = list(filter(_SIDEWAYS_WHEEL.search, [name, link, *files]))
        if telling and trusts_names:
            evidence = f"a wheel is called {telling[0]} (if its wheels are ordinary, name them in vehicle.wheels)"
            _unsupported("a mecanum or omni-wheel base", evidence)


def _refuse_wheelless(layout: Layout) -> NoReturn:
    continuous = [name for name in layout.joints if layout.elements[name].get("type") == "continuous"]
    wheels = [name for name in layout.joints if "wheel" in name.lower()]
    if wheels:
        raise InputError(
            f"none of {listed(wheels)} is a continuous joint with a level axis and a <collision> that reaches the "
            f"floor. {_SUPPORTED}"
        )
    if not layout.joints:
        raise InputError(f"it has no joint that moves, and so no wheels. {_SUPPORTED}. Give a multirotor as MJCF")
    kind = "an arm, or another robot without wheels" if continuous else "an arm or a legged robot"
    _unsupported(kind, f"none of its joints ({listed(list(layout.joints))}) is a wheel on the floor")
