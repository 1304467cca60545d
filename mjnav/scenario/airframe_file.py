"""Airframes from MJCF, and as MJCF. A model is boiled down to one self-contained body, so that a run can carry it."""

import math
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add
from mjnav.mjcf.model.frames import Frame, body_frame, geom_frame, refuse_wild_numbers, rotation, site_frame
from mjnav.mjcf.model.opening import opened
from mjnav.scenario.airframe import Airframe, Numbers, Part, Rotor

_Geom = mujoco.mjtGeom
_FIRST_HIDDEN_GROUP = 3


def read_airframe(path: Path) -> Airframe:
    with opened(path) as spec:
        refuse_wild_numbers(model := spec.compile())
        free = model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE]
        if len(free) != 1:
            raise InputError(f"a multirotor has one free joint, and this has {len(free)}: give its body a <freejoint/>")
        return airframe_of(model, int(free[0]))[0]


def airframe_of(model: mujoco.MjModel, body: int) -> tuple[Airframe, Array]:
    """The airframe, and where in the model its centre of mass is."""
    bodies = np.flatnonzero(model.body_rootid == model.body_rootid[body])
    if (joints := model.body_jntnum[bodies].sum()) > 1:
        raise InputError(f"a multirotor is one rigid body, and this has {joints - 1} more joints: remove them")
    mass, center, inertia = _mass_properties(model, bodies)
    positions, gears, limits = _rotors(model, bodies)
    thrust = gears[:, :3].sum(axis=0)
    if np.linalg.norm(thrust) < 0.5:
        raise InputError("its rotors make no net thrust: give each a gear such as 0 0 1 0 0 0.02")
    level = Rotation.align_vectors([0, 0, 1], thrust)[0]
    inertia = level.as_matrix() @ inertia @ level.as_matrix().T

    def own(frame: Frame) -> Frame:
        turn = level * Rotation.from_quat(frame.quaternion, scalar_first=True)
        return Frame(level.apply(frame.position - center), turn.as_quat(scalar_first=True))

    geoms = np.flatnonzero(np.isin(model.geom_bodyid, bodies)).tolist()
    parts = {geom: _part(model, geom, own(geom_frame(model, geom))) for geom in geoms}
    positions, gears = (
        level.apply(positions - center),
        np.hstack([level.apply(gears[:, :3]), level.apply(gears[:, 3:])]),
    )
    reach = max([*map(_reach, parts.values()), *np.linalg.norm(positions, axis=1)])
    airframe = Airframe(
        mass=_rounded([mass])[0],
        inertia=_rounded(inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]),
        radius=math.ceil(reach * 1e4 - 1e-3) / 1e4,
        rotors=tuple(Rotor(*map(_rounded, rotor)) for rotor in zip(positions, gears, limits, strict=True)),
        parts=tuple(
            part for geom, part in parts.items() if model.geom_group[geom] < _FIRST_HIDDEN_GROUP and part.rgba[3]
        ),
    )
    airframe.refuse_singular_mixer()
    return airframe, center


def _rounded(numbers: Array | list[float]) -> Numbers:
    """Without the noise of changing frames, so that a model which is read, written and read again is the same."""
    largest = np.abs(numbers).max()
    digits = 7 - math.floor(math.log10(largest)) if largest > 1e-14 else 0
    return tuple(round(float(number), digits) + 0.0 for number in numbers)


def _mass_properties(model: mujoco.MjModel, bodies: Array) -> tuple[float, Array, Array]:
    frames = [body_frame(model, body).place(model.body_ipos[body], model.body_iquat[body]) for body in bodies]
    masses = model.body_mass[bodies]
    center, inertia = np.average([frame.position for frame in frames], axis=0, weights=masses), np.zeros((3, 3))
    for body, mass, frame in zip(bodies, masses, frames, strict=True):
        axes, arm = rotation(frame.quaternion), frame.position - center
        inertia += axes @ np.diag(model.body_inertia[body]) @ axes.T + mass * (
            arm @ arm * np.eye(3) - np.outer(arm, arm)
        )
    return float(masses.sum()), center, inertia


def _rotors(model: mujoco.MjModel, bodies: Array) -> tuple[Array, Array, Array]:
    """Positions, gears and limits, in the model's world frame and in newtons."""
    rotors = []
    for index in np.flatnonzero(model.actuator_trntype == mujoco.mjtTrn.mjTRN_SITE).tolist():
        site, reference = model.actuator_trnid[index]
        if model.site_bodyid[site] not in bodies:
            continue
        name = model.actuator(index).name or f"number {index}"
        gear = model.actuator_gear[model.actuator_outadr[index]].reshape(2, 3)
        if (
            reference >= 0
            or model.actuator_dyntype[index]
            or model.actuator_gaintype[index]
            or model.actuator_biastype[index]
        ):
            raise InputError(f"actuator {name}: a rotor is a plain <motor>. For a slow one, set hardware.lag")
        if not 1e-9 < np.abs(gear).max() < 1e9:
            raise InputError(f"actuator {name}: its gear is zero or out of range: write one such as 0 0 1 0 0 0.02")
        scale = np.linalg.norm(gear[0]) or np.linalg.norm(gear[1])
        frame, limits = site_frame(model, site), scale * _force_limits(model, index, name)
        sign = -1 if limits.sum() < 0 else 1
        rotors.append(
            (frame.position, (sign / scale * gear @ rotation(frame.quaternion).T).ravel(), np.sort(sign * limits))
        )
    if not rotors:
        raise InputError(
            'it has no rotors: give it a <motor site="..." gear="0 0 1 0 0 0.02" ctrlrange="0 8"/> for each'
        )
    positions, gears, limits = zip(*rotors, strict=True)
    return np.array(positions), np.array(gears), np.array(limits)


def _force_limits(model: mujoco.MjModel, index: int, name: str) -> Array:
    limits, control = np.array([-np.inf, np.inf]), model.actuator_ctrladr[index]
    if model.actuator_ctrllimited[control]:
        limits = np.sort(model.actuator_gainprm[index, 0] * model.actuator_ctrlrange[control])
    if model.actuator_forcelimited[index]:
        limits = limits.clip(*model.actuator_forcerange[index])
    if not np.abs(limits).max() < 1e9:
        raise InputError(f"actuator {name}: a rotor needs thrust limits: add a ctrlrange")
    return limits


def _part(model: mujoco.MjModel, geom: int, frame: Frame) -> Part:
    kind, material, mesh = _Geom(model.geom_type[geom]), model.geom_matid[geom], model.geom_dataid[geom]
    rgba = model.mat_rgba[material] if material >= 0 else model.geom_rgba[geom]
    name, vertices, faces = kind.name.removeprefix("mjGEOM_").lower(), None, None
    if kind in (_Geom.mjGEOM_MESH, _Geom.mjGEOM_SDF):
        name = "mesh"
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]].astype(float)
        faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]].copy()
    return Part(name, model.geom_size[geom].copy(), *frame, rgba.astype(float), vertices, faces)


def _reach(part: Part) -> float:
    """How far from the centre of mass a part extends; for an ellipsoid, a bound on that."""
    middle = np.abs(rotation(part.quaternion).T @ part.position)  # in the part's own axes
    level, (a, b, _) = math.hypot(*middle[:2]), part.size
    if part.vertices is not None:
        return float(np.linalg.norm(part.vertices @ rotation(part.quaternion).T + part.position, axis=1).max())
    reaches = {
        "box": np.linalg.norm(middle + part.size),
        "cylinder": math.hypot(level + a, middle[2] + b),
        "capsule": math.hypot(level, middle[2] + b) + a,
    }
    return float(reaches.get(part.kind, np.linalg.norm(middle) + part.size.max()))


def add_airframe(airframe: Airframe, name: str, body: Element, assets: Element | None) -> list[dict[str, object]]:
    """Fill in a body, which is drawn only if there is a place for `assets`. Returns each actuator's attributes."""
    add(body, "freejoint", name=name)
    add(body, "inertial", pos=(0, 0, 0), mass=airframe.mass, fullinertia=airframe.inertia)
    add(body, "geom", name=name, type="sphere", size=airframe.radius, group=_FIRST_HIDDEN_GROUP, rgba=(1, 1, 1, 0.2))
    for index, part in enumerate(airframe.parts if assets is not None else ()):
        label = f"{name}_part{index}"
        shape: dict[str, object] = {"size": part.size.round(7)}
        if part.vertices is not None and assets is not None:
            add(assets, "mesh", name=label, vertex=part.vertices.round(7), face=part.faces, inertia="shell")
            shape = {"mesh": label}
        pose = {"pos": part.position.round(7) + 0.0, "quat": part.quaternion.round(7) + 0.0}
        add(
            body, "geom", name=label, type=part.kind, **shape, **pose, rgba=part.rgba.round(3), contype=0, conaffinity=0
        )
    actuators: list[dict[str, object]] = []
    for index, rotor in enumerate(airframe.rotors):
        add(body, "site", name=(label := f"{name}_rotor{index}"), pos=rotor.position, group=4)
        actuators.append({"name": label, "site": label, "gear": rotor.gear, "ctrlrange": rotor.limits})
    return actuators


def airframe_xml(airframe: Airframe) -> str:
    root = Element("mujoco", model="multirotor")
    assets, body, actuators = (
        add(root, "asset"),
        add(add(root, "worldbody"), "body", name="frame"),
        add(root, "actuator"),
    )
    for attributes in add_airframe(airframe, "frame", body, assets):
        add(actuators, "motor", **attributes)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"
