"""Where a compiled model's parts are at rest. A plugin that is starting up cannot make an mjData to ask."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.schema import LARGEST


class Frame(NamedTuple):
    position: Array
    quaternion: Array

    def place(self, position: Array, quaternion: Array) -> "Frame":
        """The world frame of a child at this pose."""
        if self is _WORLD:
            return Frame(position, quaternion)
        product = np.empty(4)
        mujoco.mju_mulQuat(product, self.quaternion, quaternion)
        return Frame(self.position + rotation(self.quaternion) @ position, product)

    def inverse(self) -> "Frame":
        """The world, as seen from this frame."""
        return Frame(-rotation(self.quaternion).T @ self.position, self.quaternion * [1, -1, -1, -1])

    @property
    def is_level(self) -> bool:
        """Its z axis is vertical, whether it points up or down."""
        return bool(np.abs(rotation(self.quaternion)[2, :2]).max() < 1e-9)

    @property
    def is_upright(self) -> bool:
        return self.is_level and bool(rotation(self.quaternion)[2, 2] > 0)


_NUMBERS = {
    "body": ("pos", "quat", "mass", "ipos", "iquat", "inertia"),  # first, since a geom is named by where it is
    "geom": ("pos", "quat", "size", "rgba"),
    "site": ("pos", "quat", "size"),
    "actuator": ("gear", "delay", "gainprm", "biasprm"),
    "key": ("qpos", "qvel"),
}
_WORLD = Frame(np.zeros(3), np.array([1.0, 0, 0, 0]))


def rotation(quaternion: Array) -> Array:
    matrix = np.empty(9)
    mujoco.mju_quat2Mat(matrix, quaternion)
    return matrix.reshape(3, 3)


def yaw_degrees(frame: Frame) -> float:
    if not frame.is_level:
        raise InputError("the law cannot see a tilted shape: turn it about z only")
    matrix = rotation(frame.quaternion)
    return round(math.degrees(math.atan2(matrix[1, 0], matrix[0, 0])), 11) + 0.0


def body_frame(model: mujoco.MjModel, body: int) -> Frame:
    if body == 0:
        return _WORLD
    return body_frame(model, model.body_parentid[body]).place(model.body_pos[body], model.body_quat[body])


def geom_frame(model: mujoco.MjModel, geom: int) -> Frame:
    return body_frame(model, model.geom_bodyid[geom]).place(model.geom_pos[geom], model.geom_quat[geom])


def site_frame(model: mujoco.MjModel, site: int) -> Frame:
    return body_frame(model, model.site_bodyid[site]).place(model.site_pos[site], model.site_quat[site])


def refuse_wild_numbers(model: mujoco.MjModel) -> None:
    """MuJoCo compiles NaN and infinity without complaint."""
    if not 0 < model.opt.timestep < LARGEST:
        raise InputError(f"<option>: its timestep is {model.opt.timestep:g}: make it a positive number")
    for kind, attributes in _NUMBERS.items():
        for attribute in attributes:
            for index in np.argwhere(~(np.abs(getattr(model, f"{kind}_{attribute}")) < LARGEST))[:1, 0]:
                raise InputError(f"{label(model, kind, index)}: its {attribute} is not finite, or too large: mend it")


def collides(model: mujoco.MjModel, geom: int) -> bool:
    """As in MuJoCo, a geom that can touch nothing is a decoration."""
    paired = model.npair and (geom in model.pair_geom1 or geom in model.pair_geom2)
    return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or paired)


def inertia_matrix(model: mujoco.MjModel, body: int) -> Array:
    """About the body's centre of mass, along its own axes."""
    axes = rotation(model.body_iquat[body])
    return axes @ np.diag(model.body_inertia[body]) @ axes.T


def mesh_vertices(model: mujoco.MjModel, mesh: int) -> Array:
    """In the frame of a geom that shows the mesh."""
    return model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]].astype(float)


def name_of(model: mujoco.MjModel, kind: str, index: int) -> str:
    return mujoco.mj_id2name(model, getattr(mujoco.mjtObj, f"mjOBJ_{kind.upper()}"), index) or ""


def label(model: mujoco.MjModel, kind: str, index: int) -> str:
    """How a user can find an element in the file."""
    if name := name_of(model, kind, index):
        return f'<{kind} name="{name}">'
    if kind == "geom":
        with np.errstate(all="ignore"):  # it may be named for being nowhere
            position = geom_frame(model, index).position
        return f"the unnamed <geom> at {' '.join(f'{x:g}' for x in position)}"
    return f"<{kind}> number {index}"


def find(model: mujoco.MjModel, kind: str, name: str) -> int | None:
    index = mujoco.mj_name2id(model, getattr(mujoco.mjtObj, f"mjOBJ_{kind.upper()}"), name)
    return index if index >= 0 else None


def texts_of(model: mujoco.MjModel) -> dict[str, str]:
    """The content of each custom `<text>` element, by its name."""
    texts = {}
    for text in range(model.ntext):
        content = bytes(model.text_data[model.text_adr[text] :][: model.text_size[text] - 1])
        texts[name_of(model, "text", text)] = content.decode(errors="replace")
    return texts
