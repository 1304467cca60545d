"""Reading SDFormat's basic elements: booleans, numbers and poses. The defaults are SDFormat's."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.text import counted


class Pose(NamedTuple):
    """The position and orientation of a frame."""

    position: Array
    rotation: Rotation

    def place(self, child: "Pose") -> "Pose":
        """Convert a pose that is relative to this frame to the frame that this one is given in."""
        if self is ORIGIN or child is ORIGIN:
            return child if self is ORIGIN else self
        return Pose(self.apply(child.position), self.rotation * child.rotation)

    def apply(self, points: Array) -> Array:
        """Convert points (count, 3) from this frame to the frame that this one is given in."""
        return self.position + self.rotation.apply(points)

    def inverse(self) -> "Pose":
        """Return the pose, in this frame, of the frame that this one is given in."""
        rotation = self.rotation.inv()
        return Pose(-rotation.apply(self.position), rotation)


ORIGIN = Pose(np.zeros(3), Rotation.identity())


def outside_plugins(root: Element) -> Iterator[Element]:
    """Yield every element except the contents of plugins, which may be any XML."""
    pending = [root]
    while pending:
        element = pending.pop()
        yield element
        if element.tag != "plugin":
            pending += reversed(element)


def version_of(sdf: Element) -> tuple[int, ...]:
    """Return the numbers in an `<sdf>` element's version, such as (1, 10)."""
    return tuple(int(number) for number in re.findall(r"[0-9]{1,9}", sdf.get("version", "")))


def read_flag(text: str | None, where: str) -> bool:
    """Read a boolean, in any letter case. It is false if it is missing or empty."""
    word = (text or "").strip().lower()
    if word not in ("", "0", "1", "false", "true"):
        raise InputError(f"{where}: write true or false, not {word!r:.60}")
    return word in ("1", "true")


def read_numbers(parent: Element, tag: str, default: tuple[float, ...]) -> Array:
    """Read the numbers in a child element. There must be as many as `default` has."""
    child = parent.find(tag)
    return np.array(default, float) if child is None else numbers_in(child, default)


def numbers_in(element: Element, default: tuple[float, ...]) -> Array:
    """Read the numbers in an element's text. There must be as many as `default` has."""
    tag = element.tag
    words = (element.text or "").split()
    try:
        values = np.array(words or default, float)
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default) or not np.all(np.abs(values) < 1e9):
        raise InputError(f"<{tag}>: write {counted(len(default), 'finite number')}, not {' '.join(words)!r:.60}")
    return values


def reference_of(owner: Element, attribute: str) -> str:
    """Return the name of the frame that an attribute of an element's `<pose>` gives, or an empty string."""
    pose = owner.find("pose")
    return "" if pose is None else pose.get(attribute, "").strip()


def read_pose(owner: Element) -> Pose:
    """Read the numbers of an element's `<pose>`, whichever frame they are relative to."""
    pose = owner.find("pose")
    if pose is None:
        return ORIGIN
    if len(pose) or len(owner.findall("pose")) > 1:
        raise InputError(f"<{owner.tag}>: give it one <pose>, with only numbers in it")
    rotation_format = pose.get("rotation_format", "euler_rpy").strip().lower()
    if rotation_format == "euler_rpy":
        values = read_numbers(owner, "pose", (0,) * 6)
        in_degrees = read_flag(pose.get("degrees"), "<pose degrees>")
        return Pose(values[:3], Rotation.from_euler("xyz", values[3:], degrees=in_degrees))
    if rotation_format != "quat_xyzw":
        raise InputError(f"<pose rotation_format>: write euler_rpy or quat_xyzw, not {rotation_format!r:.60}")
    values = read_numbers(owner, "pose", (0, 0, 0, 0, 0, 0, 1))
    if np.linalg.norm(values[3:]) < 1e-9:
        raise InputError("<pose>: its quaternion is zero: give a unit quaternion")
    return Pose(values[:3], Rotation.from_quat(values[3:]))
