"""Reads a vehicle from MJCF. What would not be simulated as written is refused, and what is left out is noted."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.bodies.measuring import measure, own_actuators, time_constant
from mjnav.bodies.mjcf_textures import mjcf_textures
from mjnav.bodies.model import VehicleModel, rotation_to_zero_yaw
from mjnav.errors import InputError
from mjnav.formats.robot_textures import TEXTURES_SUFFIX
from mjnav.formats.urdf_files import is_urdf
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.differences import LEFT_OUT, differences
from mjnav.mjcf.model.elements import as_text, to_text
from mjnav.mjcf.model.floors import add_floor, floor_of, floor_pairs
from mjnav.mjcf.model.frames import (
    Frame,
    collides,
    label,
    refuse_invalid_numbers,
)
from mjnav.mjcf.model.opening import opened
from mjnav.support.text import listed, read_bytes

PLACEMENT = frozenset({"qpos0", "qpos_spring", "body_pos", "body_quat", "body_parentid"})
"""The fields of mjModel that depend on where a vehicle starts."""
MESH_FRAMES = frozenset({"geom_pos", "geom_quat", "geom_size"})
"""The fields that the compiler derives for a mesh. It may order the mesh's axes differently on a second reading."""
_SET_BY_THE_SCENARIO = {"option_gravity", "option_timestep", "option_integrator", "flag_contact"}
"""The settings in which the scenario overrules the vehicle's file."""
_DROPPED_FLAGS = ("contact", "constraint", "gravity", "autoreset", "actuation", "spring", "damper", "sleep")
"""The flags that never reach a scene. A file in which one of them changes the motion is refused."""


def read_vehicle_file(path: Path, fit: Callable[[VehicleModel], VehicleModel], *, needs_floor: bool) -> VehicleModel:
    """Return the one vehicle in an MJCF file. `fit` is `Vehicle.fit` of the kind that the file should hold."""
    if is_urdf(path):
        raise InputError(f'{path}: only a wheeled robot can be URDF: set kind = "wheeled", or give an MJCF file')
    if path.suffix.lower() == ".sdf":
        raise InputError(f"{path}: mjnav does not read a robot from SDF: give its URDF, xacro or MJCF file")
    with opened(path) as spec:
        vehicle = read_vehicle_spec(spec, fit, needs_floor=needs_floor)
    saved_textures = path.with_suffix(TEXTURES_SUFFIX)
    if not vehicle.textures and os.path.isfile(saved_textures):  # noqa: PTH113 (Path.is_file raises on a long name)
        vehicle = dataclasses.replace(vehicle, textures=read_bytes(saved_textures))
    return dataclasses.replace(vehicle, notes=tuple(f"{path.name}: {note}" for note in vehicle.notes))


def read_vehicle_spec(
    spec: mujoco.MjSpec, fit: Callable[[VehicleModel], VehicleModel], *, needs_floor: bool
) -> VehicleModel:
    """Return the one vehicle in a parsed model."""
    model = subtrees.compiled_as_placed(spec)
    refuse_invalid_numbers(model)
    free = model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE]
    if len(free) != 1:
        raise InputError(f"a vehicle has one free joint, and this has {len(free)}: give its body a <freejoint/>")
    if model.nplugin:
        raise InputError(f"{label(model, 'plugin', 0)}: mjnav cannot simulate a vehicle's plugin: remove it")
    body = int(free[0])
    vehicle = read_vehicle(model, body, spec, needs_floor=needs_floor)
    problems = []
    try:
        vehicle = fit(vehicle)
    except InputError as error:
        problems.append(str(error))
    problems += _lost_physics(model, body, vehicle.source, needs_floor)
    if problems:
        raise InputError("\n".join(problems))
    floor = floor_of(model) if needs_floor else None
    notes = tuple(_notes_on_other_geoms(model, body, floor))
    return dataclasses.replace(vehicle, notes=notes, textures=mjcf_textures(model, body))


def read_vehicle(model: mujoco.MjModel, body: int, spec: mujoco.MjSpec | None, *, needs_floor: bool) -> VehicleModel:
    """Return the vehicle under `body`, with the axes of the model's world.

    `spec` is what the model was compiled from. Without it the result has no `source`.
    """
    vehicle = measure(model, body, needs_floor=needs_floor)
    if not spec:
        return vehicle
    placed = vehicle
    if needs_floor:
        placed = vehicle.turned(vehicle, rotation_to_zero_yaw(vehicle.quaternion))
        placed = placed.shifted(np.array([0, 0, placed.height]) - placed.position * [1, 1, 0])
    pose = Frame(placed.position, placed.quaternion)
    root = subtrees.cut_out(spec, body, pose, own_actuators(model, body), with_constraints=needs_floor)
    if needs_floor:
        add_floor(root, spec, body)
    _drop_overruled_options(root, vehicle, needs_floor)
    source = to_text(root)
    # Measured again, so that equal sources give equal runs to the last bit, whichever file they came from.
    remeasured = measure(mujoco.MjModel.from_xml_string(source), 1, needs_floor=needs_floor)
    return dataclasses.replace(remeasured, source=source, timestep=vehicle.timestep, gravity=vehicle.gravity)


def _drop_overruled_options(root: Element, vehicle: VehicleModel, needs_floor: bool) -> None:
    """Remove the attributes of <option> that the scenario sets.

    The fluid and the solver settings stay. For a ground vehicle, so do vertical gravity, the integrator and most flags.
    """
    for option in root.findall("option"):
        dropped = ["actuatorgroupdisable", "gravity"]
        if not vehicle.timestep:
            dropped.append("timestep")
        if not needs_floor:
            dropped.append("integrator")
        for name in dropped:
            option.attrib.pop(name, None)
        if needs_floor and vehicle.weight_per_kilogram != 9.81:
            option.set("gravity", as_text((0, 0, -vehicle.weight_per_kilogram)))
        for flags in option:
            flags.attrib = {name: state for name, state in flags.items() if name not in _DROPPED_FLAGS}
        option[:] = [flags for flags in option if flags.attrib and needs_floor]
        if not (option.attrib or len(option)):
            root.remove(option)


def _lost_physics(model: mujoco.MjModel, body: int, source: str, needs_floor: bool) -> list[str]:
    """Return a message for each way in which the extracted `source` would move differently from the user's model."""
    carried = mujoco.MjModel.from_xml_string(source)
    counterparts = subtrees.counterparts(model, body, carried, 1)
    for kind, count in (("body", model.nbody), ("joint", model.njnt), ("geom", model.ngeom)):
        counterparts[kind] = dict.fromkeys(range(count), LEFT_OUT) | counterparts[kind]
    # Any other <exclude> concerns what is left out, or the floor, whose contacts are carried as pairs.
    counterparts["exclude"] = dict.fromkeys(range(model.nexclude), LEFT_OUT) | counterparts["exclude"]
    if needs_floor:
        counterparts["pair"] |= dict.fromkeys(floor_pairs(model, body).values(), LEFT_OUT)
    found = differences(model, carried, counterparts, PLACEMENT | MESH_FRAMES | _SET_BY_THE_SCENARIO)
    return [*unsupported(model, body, needs_floor=needs_floor), *(difference.message for difference in found)]


def unsupported(model: mujoco.MjModel, body: int, *, needs_floor: bool) -> list[str]:
    """Return a message for each feature that mjnav would copy into a scene, but not simulate as the file does."""
    members = subtrees.members(model, body)
    problems = []
    if needs_floor and model.opt.gravity[2] >= 0:
        problems.append("<option>: nothing holds the vehicle on its floor: let gravity point down")
    if not needs_floor and model.dof_frictionloss[np.isin(model.dof_jntid, members["joint"])].any():
        problems.append(f"{label(model, 'body', body)}: mjnav cannot simulate its joint's frictionloss: remove it")
    for joint in members["joint"]:
        if not needs_floor and model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_SLIDE:
            problems.append(
                f"{label(model, 'joint', joint)}: clearance is measured from a bounding sphere, which cannot hold a "
                "part that slides: remove the joint"
            )
    for index in members["actuator"]:
        if min(model.actuator_delay[index], time_constant(model, index)) < 0:
            problems.append(
                f"{label(model, 'actuator', index)}: its delay or time constant is negative: make it 0 or more"
            )
        needed = np.ceil(model.actuator_delay[index] / model.opt.timestep - 1e-9)
        if model.actuator_history[index, 0] < needed:
            problems.append(
                f"{label(model, 'actuator', index)}: its nsample is too small to hold its delay at the file's "
                f"timestep: raise it to {needed:.0f}"
            )
    return problems


def _notes_on_other_geoms(model: mujoco.MjModel, body: int, floor: int | None) -> list[str]:
    """Return a note if the file has colliding geoms besides those of the vehicle and its floor."""
    own = [*subtrees.members(model, body)["geom"], floor]
    others = [label(model, "geom", geom) for geom in range(model.ngeom) if geom not in own and collides(model, geom)]
    if not others:
        return []
    return [
        f"only the vehicle is taken from this file. Left out: {listed(others)}. "
        "The robot can pass through what is left out, and no collision is reported. To keep it, give the file as "
        "world_file too."
    ]
