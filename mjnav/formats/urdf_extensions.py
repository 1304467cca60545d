"""What a URDF file says about its drive: in Gazebo's tags, `<ros2_control>`, `<transmission>` and joint limits."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mjnav.errors import InputError
from mjnav.support.schema import LARGEST

_WHEEL_TAG = re.compile(r"(left|right|front|rear|back)[a-z_]*joint", re.IGNORECASE)
"""Matches `left_joint`, `leftJoint`, `leftFrontJoint` and the like."""
_DRIVE_PLUGIN = re.compile(r"diff|skid|drive", re.IGNORECASE)
_TORQUE_TAGS = ("max_wheel_torque", "wheelTorque", "torque")


class JointLimits(NamedTuple):
    """The limits that a file gives for a joint's motor. One that is not given is None."""

    torque: float | None
    """The torque limit (N m)."""
    speed: float | None
    """The speed limit (rad/s)."""


def plugin_names(root: Element) -> list[str]:
    """Return the file name of each Gazebo plugin."""
    return [plugin.get("filename") or plugin.get("name", "") for plugin in root.iterfind("gazebo/plugin")]


def _drive_plugins(root: Element) -> list[Element]:
    plugins = root.iterfind("gazebo/plugin")
    return [plugin for plugin in plugins if _DRIVE_PLUGIN.search(plugin.get("filename", "") + plugin.get("name", ""))]


def plugin_wheels(root: Element) -> list[str]:
    """Return the joints that a Gazebo drive plugin names as its wheels."""
    tags = [tag for plugin in _drive_plugins(root) for tag in plugin if _WHEEL_TAG.fullmatch(tag.tag)]
    names = [name.strip() for tag in tags for name in (tag.text or "").split(",")]
    return list(dict.fromkeys(filter(None, names)))


def ros2_control_joints(root: Element) -> list[str]:
    """Return the joints that `<ros2_control>` can command."""
    return [joint.get("name", "") for joint in root.iterfind("ros2_control/joint[command_interface]")]


def transmission_joints(root: Element) -> list[str]:
    """Return the joints that a `<transmission>` connects to a motor."""
    return [joint.get("name", "") for joint in root.iterfind("transmission/joint")]


def joint_limits(root: Element, joint: Element) -> JointLimits:
    """Return the lowest limits that the file gives for a `<joint>`. A limit of 0 or less stands for none."""
    name = joint.get("name", "")
    torques = [limit.get("effort") for limit in joint.iterfind("limit")]
    speeds = [limit.get("velocity") for limit in joint.iterfind("limit")]
    if name in plugin_wheels(root):
        torques += [plugin.findtext(tag) for plugin in _drive_plugins(root) for tag in _TORQUE_TAGS]
    for controlled in root.iterfind("ros2_control/joint"):
        if controlled.get("name") == name:
            torques.append(controlled.findtext("command_interface[@name='effort']/param[@name='max']"))
            speeds.append(controlled.findtext("command_interface[@name='velocity']/param[@name='max']"))
    where = f'<joint name="{name}">'
    return JointLimits(_lowest(torques, f"{where}: its torque limit"), _lowest(speeds, f"{where}: its speed limit"))


def _lowest(texts: Iterable[str | None], subject: str) -> float | None:
    numbers = [_number(text, subject) for text in texts if text is not None]
    return min((number for number in numbers if 0 < number < LARGEST), default=None)


def link_friction(root: Element, link: str) -> list[float]:
    """Return the coefficients of sliding friction that `<gazebo>` gives a link: none, one, or one per direction."""
    tags = [tag for extension in _extensions_of(root, link) for tag in extension.iter()]
    texts = [tag.get("value", tag.text or "") for tag in tags if tag.tag in ("mu", "mu1", "mu2")]
    return [max(_number(text, f'<gazebo reference="{link}">: its friction'), 0.0) for text in texts]


def has_diagonal_friction(root: Element, link: str) -> bool:
    """Return whether a link grips only along a diagonal, which is how Gazebo models imitate a mecanum wheel."""
    friction = link_friction(root, link)
    if not friction or min(friction) > 0.5 * max(friction):
        return False
    for extension in _extensions_of(root, link):
        for tag in extension.iter("fdir1"):
            words = tag.get("value", tag.text or "").split()
            components = [_number(word, f'<gazebo reference="{link}">: its fdir1') for word in words]
            if sum(abs(component) > 0.1 for component in components) > 1:
                return True
    return False


def _extensions_of(root: Element, link: str) -> list[Element]:
    return [extension for extension in root.iterfind("gazebo") if extension.get("reference") == link]


def _number(text: str, subject: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{subject} is {text.strip()!r:.60}: write a number")
    return number
