"""Queries on a compiled model: the poses of its parts at rest, their names, and whether they collide.

Poses are computed from the model alone, because a plugin cannot create an mjData while it is being initialised.
"""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.schema import LARGEST


class Frame(NamedTuple):
    """A position (m) and an orientation, as a quaternion with the scalar first."""

    position: Array
    quaternion: Array

    def place(self, position: Array, quaternion: Array) -> "Frame":
        """Return the world pose of a child that has this pose relative to this frame."""
        if self is _WORLD:
            return Frame(position, quaternion)
        product = np.empty(4)
        mujoco.mju_mulQuat(product, self.quaternion, quaternion)
        return Frame(self.position + rotation(self.quaternion) @ position, product)

    def inverse(self) -> "Frame":
        """Return the pose of the world relative to this frame."""
        return Frame(-rotation(self.quaternion).T @ self.position, self.quaternion * [1, -1, -1, -1])

    @property
    def is_level(self) -> bool:
        """Whether the frame's z axis is vertical, pointing up or down."""
        return bool(np.abs(rotation(self.quaternion)[2, :2]).max() < 1e-9)

    @property
    def is_upright(self) -> bool:
        """Whether the frame's z axis points straight up."""
        return self.is_level and bool(rotation(self.quaternion)[2, 2] > 0)


_CHECKED_ATTRIBUTES = {
    # Bodies come first, because an unnamed geom is described by its position in the world.
    "body": ("pos", "quat", "mass", "ipos", "iquat", "inertia"),
    "geom": ("pos", "quat", "size", "rgba"),
    "site": ("pos", "quat", "size"),
    "actuator": ("gear", "delay", "gainprm", "biasprm"),
    "key": ("qpos", "qvel"),
}
_WORLD = Frame(np.zeros(3), np.array([1.0, 0, 0, 0]))


def rotation(quaternion: Array) -> Array:
    """Return the 3 x 3 rotation matrix of a quaternion."""
    matrix = np.empty(9)
    mujoco.mju_quat2Mat(matrix, quaternion)
    return matrix.reshape(3, 3)


def yaw_degrees(frame: Frame) -> float:
    """Return a frame's rotation about z, in degrees. A tilted frame is refused."""
    if not frame.is_level:
        raise InputError("the law cannot see a tilted shape: turn it about z only")
    matrix = rotation(frame.quaternion)
    return round(math.degrees(math.atan2(matrix[1, 0], matrix[0, 0])), 11) + 0.0


def body_frame(model: mujoco.MjModel, body: int) -> Frame:
    """Return a body's pose in the world, with every joint at its reference position."""
    if body == 0:
        return _WORLD
    return body_frame(model, model.body_parentid[body]).place(model.body_pos[body], model.body_quat[body])


def geom_frame(model: mujoco.MjModel, geom: int) -> Frame:
    """Return a geom's pose in the world, at rest."""
    return body_frame(model, model.geom_bodyid[geom]).place(model.geom_pos[geom], model.geom_quat[geom])


def site_frame(model: mujoco.MjModel, site: int) -> Frame:
    """Return a site's pose in the world, at rest."""
    return body_frame(model, model.site_bodyid[site]).place(model.site_pos[site], model.site_quat[site])


def refuse_invalid_numbers(model: mujoco.MjModel) -> None:
    """Refuse NaN, infinity and huge numbers, which MuJoCo compiles without complaint."""
    if not 0 < model.opt.timestep < LARGEST:
        raise InputError(f"<option>: its timestep is {model.opt.timestep:g}: make it a positive number")
    for kind, attributes in _CHECKED_ATTRIBUTES.items():
        for attribute in attributes:
            is_valid = np.abs(getattr(model, f"{kind}_{attribute}")) < LARGEST
            if not is_valid.all():
                element = label(model, kind, np.argwhere(~is_valid)[0, 0])
                raise InputError(f"{element}: its {attribute} is not finite, or too large: correct it")


def collides(model: mujoco.MjModel, geom: int) -> bool:
    """Return whether a geom can touch anything, through its contact bits or an explicit pair."""
    paired = model.npair and (geom in model.pair_geom1 or geom in model.pair_geom2)
    return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or paired)


def inertia_matrix(model: mujoco.MjModel, body: int) -> Array:
    """Return a body's inertia about its centre of mass, in the body's frame (kg m^2)."""
    axes = rotation(model.body_iquat[body])
    return axes @ np.diag(model.body_inertia[body]) @ axes.T


def mesh_vertices(model: mujoco.MjModel, mesh: int) -> Array:
    """Return a mesh's vertices (count, 3), in the frame of a geom that uses it."""
    return model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]].astype(float)


def name_of(model: mujoco.MjModel, kind: str, index: int) -> str:
    """Return the name of an element, or an empty string. `kind` is a tag such as "geom"."""
    return mujoco.mj_id2name(model, getattr(mujoco.mjtObj, f"mjOBJ_{kind.upper()}"), index) or ""


def label(model: mujoco.MjModel, kind: str, index: int) -> str:
    """Return a description of an element, by which a user can find it in the file."""
    name = name_of(model, kind, index)
    if name:
        return f'<{kind} name="{name}">'
    if kind == "geom":
        with np.errstate(all="ignore"):  # the message may be about a position that is not finite
            position = geom_frame(model, index).position
        return f"the unnamed <geom> at {' '.join(f'{x:g}' for x in position)}"
    return f"<{kind}> number {index}"


def find(model: mujoco.MjModel, kind: str, name: str) -> int | None:
    """Return the id of the element with this name, or None."""
    index = mujoco.mj_name2id(model, getattr(mujoco.mjtObj, f"mjOBJ_{kind.upper()}"), name)
    return index if index >= 0 else None


def texts_of(model: mujoco.MjModel) -> dict[str, str]:
    """Return the content of each custom `<text>` element, by its name."""
    texts = {}
    for text in range(model.ntext):
        content = bytes(model.text_data[model.text_adr[text] :][: model.text_size[text] - 1])
        texts[name_of(model, "text", text)] = content.decode(errors="replace")
    return texts
