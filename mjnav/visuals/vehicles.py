"""A vehicle of any kind in pictures: its parts, its attitude and its readouts."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies import Vehicle
from mjnav.bodies.model import VehicleModel
from mjnav.errors import InputError
from mjnav.formats.robot_textures import Skin, unpack_skins
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add
from mjnav.rollout.result import Rollout
from mjnav.support.messages import note
from mjnav.support.text import listed

_MIN_BRIGHTNESS = 0.3
"""A flying vehicle's parts are lightened to this, because black would vanish against the background."""


class DrawnPart(NamedTuple):
    """The MJCF elements of one of a vehicle's geoms, and of the body that holds it."""

    body: Element
    geom: Element


def readings(rollout: Rollout, sample: int) -> dict[str, str]:
    """Return what a video shows of the first vehicle at one logged sample, by name."""
    if "wheel_slip" in rollout.channels:
        name = "wheel slip"
        value = float(rollout.channels["wheel_slip"][sample, 0].max())
        text = f"{value:.2f} m/s"
    else:
        name = "tilt"
        value = float(tilt(rollout.attitude[sample, 0]))
        text = f"{value:.1f}°"
    if len(rollout.scenario.robots) > 1:
        name = f"robot 0 {name.removeprefix('wheel ')}"
    return {name: text if math.isfinite(value) else "unknown"}


def add_parts(
    vehicle: Vehicle, body: Element, assets: Element, scale: float, name: str, *, lighten: bool
) -> dict[int, DrawnPart]:
    """Add the vehicle's geoms to an MJCF body, in units of `scale` metres. `name` prefixes their meshes.

    Each logged joint becomes a hinge. A wheeled robot is raised so that its floor is at z = 0.
    With `lighten`, dark parts are made visible against a dark background. Return the elements of the visible
    geoms, by their index in the vehicle's model.
    """
    lift = np.array([0, 0, vehicle.origin_height])
    darkest = _MIN_BRIGHTNESS if lighten else 0
    holders = {}
    for joint in vehicle.logged_joints:
        holders[joint.number] = wheel = add(body, "body")
        add(wheel, "inertial", pos=(0, 0, 0), mass=1, diaginertia=(1, 1, 1))
        add(wheel, "joint", pos=(joint.anchor + lift) / scale, axis=(0, 1, 0))
    drawn = {}
    for index, part in enumerate(vehicle.model.geoms):
        if not part.is_visible:
            continue
        shape: dict[str, object] = {"size": part.size / scale}
        if part.vertices is not None:
            mesh = f"{name}_part{index}"
            add(assets, "mesh", name=mesh, vertex=part.vertices / scale, face=part.faces, inertia="shell")
            shape = {"mesh": mesh}
        color = np.append(part.rgba[:3] + max(darkest - part.rgba[:3].max(), 0), part.rgba[3])
        pose = {"pos": (part.position + lift) / scale, "quat": part.quaternion}
        holder = holders.get(part.joint, body)
        geom = add(holder, "geom", type=part.kind, **shape, **pose, rgba=color, material="robot")
        drawn[index] = DrawnPart(holder, geom)
    return drawn


def skins_of(model: VehicleModel) -> tuple[list[Skin], list[str]]:
    """Return a vehicle's textured surfaces, and a note if any are left out."""
    if not model.textures:
        return [], []
    try:
        skins, problems = unpack_skins(model.textures, len(model.geoms))
    except InputError as error:
        skins, problems = [], [str(error)]
    if not problems:
        return skins, []
    return skins, [note(f"a robot is drawn with plain colours in place of textures: {listed(problems)}.")]


def outline_name(rollout: Rollout) -> str:
    """Return the name of the shape that clearance is measured from."""
    if not rollout.vehicle:
        return "robot"
    return "vehicle's footprint" if rollout.vehicle.footprint else "vehicle's bounding sphere"


def is_rotation(quaternions: Array) -> Array:
    """Return whether each quaternion (..., 4) is valid. SciPy would raise on those of a diverged run."""
    return np.abs(np.abs(quaternions).max(axis=-1) - 1) < 0.9


def tilt(quaternions: Array) -> Array:
    """Return the angle in degrees between the body's z axis and the world's, or NaN where the run diverged."""
    w, x, y, z = np.moveaxis(quaternions, -1, 0)
    return np.where(is_rotation(quaternions), np.degrees(2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))), np.nan)


def roll_pitch_yaw(quaternions: Array) -> Array:
    """Return angles (count, 3) in degrees, or NaN where the run diverged."""
    angles = np.full((len(quaternions), 3), np.nan)
    valid = is_rotation(quaternions)
    if valid.any():
        angles[valid] = Rotation.from_quat(quaternions[valid], scalar_first=True).as_euler("xyz", degrees=True)
    return angles
