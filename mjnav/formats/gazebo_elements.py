"""Reading SDFormat's basic elements: booleans, numbers, poses and primitive shapes. The defaults are SDFormat's."""

from typing import NamedTuple, cast
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.geometry.convex import Convex, GeomKind, quaternion_from_z_axis
from mjnav.jit import Array
from mjnav.support.text import counted

_DIMENSIONS: dict[str, dict[str, tuple[float, ...]]] = {
    "box": {"size": (1, 1, 1)},
    "sphere": {"radius": (1,)},
    "ellipsoid": {"radii": (1, 1, 1)},
    "cylinder": {"radius": (1,), "length": (1,)},
    "capsule": {"radius": (0.5,), "length": (1,)},
    "plane": {},
}
"""For each primitive, the tags that give its size, and their defaults (m)."""
_FULL_LENGTHS = ("size", "length")
"""The tags that give a full length, where `Convex.size` needs half of it."""


class Pose(NamedTuple):
    """The position and orientation of a frame."""

    position: Array
    rotation: Rotation

    def place(self, child: "Pose") -> "Pose":
        """Convert a pose that is relative to this frame to the frame that this one is given in."""
        return Pose(self.position + self.rotation.apply(child.position), self.rotation * child.rotation)


ORIGIN = Pose(np.zeros(3), Rotation.identity())


def read_flag(text: str | None, where: str) -> bool:
    """Read a boolean, in any letter case. It is false if it is missing or empty."""
    word = (text or "").strip().lower()
    if word not in ("", "0", "1", "false", "true"):
        raise InputError(f"{where}: write true or false, not {word!r:.60}")
    return word in ("1", "true")


def read_numbers(parent: Element, tag: str, default: tuple[float, ...]) -> Array:
    """Read the numbers in a child element. There must be as many as `default` has."""
    words = parent.findtext(tag, "").split()
    try:
        values = np.array(words or default, float)
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default) or not np.all(np.abs(values) < 1e9):
        raise InputError(f"<{tag}>: write {counted(len(default), 'finite number')}, not {' '.join(words)!r:.60}")
    return values


def read_pose(owner: Element, parent_frame: str) -> Pose:
    """Read an element's `<pose>`, which may be relative only to the frame with this name."""
    pose = owner.find("pose")
    if pose is None:
        return ORIGIN
    frame = pose.get("relative_to") or pose.get("frame")
    if frame and frame != parent_frame:
        raise InputError(f'mjnav does not follow a pose that is relative to "{frame}": give it in its parent\'s frame')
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


def read_shapes(name: str, collision: Element, pose: Pose) -> list[Convex]:
    """Read the shape of a `<collision>` at this pose in the world. If it lists several, all of them count."""
    if collision.find("geometry") is None:
        raise InputError(f'<collision name="{collision.get("name", "")}"> has no <geometry>: add one, or remove it')
    return [_read_shape(name, shape, pose) for shape in collision.iterfind("geometry/*") if shape.tag != "empty"]


def _read_shape(name: str, shape: Element, pose: Pose) -> Convex:
    kind = shape.tag
    if kind not in _DIMENSIONS:
        uri = shape.findtext("uri", "").strip()
        source = f" ({uri})" if uri else ""
        raise InputError(f"its <{kind}>{source} is not a primitive: replace it with boxes, cylinders or spheres")
    dimensions = _DIMENSIONS[kind]
    has_other_content = shape.attrib or (shape.text or "").strip() or any(each.tag not in dimensions for each in shape)
    size: list[float] = []
    for tag, default in dimensions.items():
        if shape.find(tag) is None and has_other_content:  # The default size would hide a misspelt tag.
            raise InputError(f"its <{kind}> has no <{tag}>: add it")
        values = read_numbers(shape, tag, default)
        size += (values / 2 if tag in _FULL_LENGTHS else values).tolist()
    if min(size, default=1) < 1e-9:
        raise InputError(f"its <{kind}> has no volume: give it a positive size")
    if kind == "plane":
        normal = read_numbers(shape, "normal", (0, 0, 1))
        if np.linalg.norm(normal) < 1e-9:
            raise InputError("<normal>: it is zero: give a direction")
        pose = pose.place(Pose(np.zeros(3), Rotation.from_quat(quaternion_from_z_axis(normal), scalar_first=True)))
    position = pose.position + 0.0  # which turns -0.0 into 0.0
    quaternion = pose.rotation.as_quat(scalar_first=True) + 0.0
    return Convex(name, cast(GeomKind, kind), tuple(position.tolist()), tuple(quaternion.tolist()), tuple(size))
