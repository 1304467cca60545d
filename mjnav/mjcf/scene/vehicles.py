"""A vehicle in a scene: its own MJCF, attached as it was written. The law's plugin sets its `ctrl`."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.bodies import Vehicle
from mjnav.bodies.model import VehicleModel
from mjnav.bodies.model_file import MESH_FRAMES, PLACEMENT, read_vehicle, unsupported
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.elements import add, note, section, to_text
from mjnav.mjcf.model.frames import Frame, body_frame, rotation
from mjnav.mjcf.scene import names
from mjnav.scenario.model import Robot
from mjnav.scenario.overrides import Document

SETTLED = PLACEMENT | MESH_FRAMES | {"actuator_history"}


def pose_in_own_frame(model: VehicleModel) -> Frame:
    """Of the body that has the free joint."""
    return Frame(model.position, model.quaternion)


def add_vehicle(scene: Element, name: str, robot: Robot, activations: int, *, with_geoms: bool) -> Element:
    """With `activations` the law's plugin drives it."""
    assert robot.vehicle
    model = robot.vehicle.model
    if activations:
        actuators = section(scene, "actuator")
        note(actuators, "This one makes no force. It holds the law's estimates, and the law sets the others' ctrl.")
        add(actuators, "plugin", instance=names.LAW_PLUGIN, name=name, site=name, gear=0, actdim=activations)
    body = subtrees.attach(scene, model.source, f"{name}/", with_geoms=with_geoms)
    body.attrib |= {"name": name, "childclass": "vehicle"}
    subtrees.place(body, Frame(robot.start + model.position, model.quaternion))
    add(body, "site", name=name, pos=pose_in_own_frame(model).inverse().position.round(12) + 0.0, group=4)
    return body


def make_room_for_delays(scene: Element, steps_a_second: float, spare: int) -> None:
    """An actuator remembers one control a step, so shorter steps need more of them to span its delay."""
    for actuator in scene.iterfind("actuator/*[@delay]"):
        needed = math.ceil(float(actuator.get("delay", 0)) * steps_a_second - 1e-9) + spare
        actuator.set("nsample", str(max(int(actuator.get("nsample", 0)), needed)))


class Start(NamedTuple):
    """A robot's part of the keyframe."""

    qpos: Sequence[float]
    qvel: Sequence[float]
    act: Sequence[float]


def start_of(robot: Robot) -> Start:
    assert robot.vehicle
    model = robot.vehicle.model
    qpos = np.concatenate([robot.start + model.position, model.quaternion, model.other_qpos])
    qvel = np.concatenate([robot.velocity, np.zeros(3 + model.other_dofs)])
    return Start((qpos.round(12) + 0.0).tolist(), qvel.tolist(), [0.0] * model.activations)


def read_vehicle_robot(
    model: mujoco.MjModel, body: int, qpos: Array, qvel: Array, kind: type[Vehicle], spec: mujoco.MjSpec | None
) -> Document:
    vehicle = kind.fit(read_vehicle(model, body, spec))
    if spec:
        if problems := unsupported(model, body):
            raise InputError("\n".join(problems))
        vehicle = dataclasses.replace(vehicle, source=_as_it_was(vehicle.source, model.body(body).name), gravity=None)
    joint = model.body_jntadr[body]
    position, quaternion = np.split(qpos[model.jnt_qposadr[joint] :][:7], [3])
    velocity, spin = np.split(qvel[model.jnt_dofadr[joint] :][:6], [3])
    turns = (rotation(each) for each in (quaternion, body_frame(model, body).quaternion))
    if spin.any() or any(np.abs(turn - rotation(vehicle.quaternion)).max() > 1e-9 for turn in turns):
        raise InputError("a vehicle starts level and not turning: take its rotation out of the body and the keyframe")
    return {
        "start": (np.round(position - vehicle.position, 10) + 0.0).tolist(),
        "velocity": velocity.tolist(),
        "radius": vehicle.radius,
        "mass": vehicle.mass,
        "vehicle": {"model": vehicle},
    }


def _as_it_was(source: str, name: str) -> str:
    """A vehicle's MJCF without what attaching it to a scene has added."""
    root = ElementTree.fromstring(source)
    body = subtrees.top_body(root)
    body[:] = [child for child in body if (child.tag, child.get("name")) != ("site", name)]
    subtrees.rename(root, f"{name}/", "")
    return to_text(root)


def upgrade_motors(spec: mujoco.MjSpec) -> None:
    """Scenes of the first release have the law's plugin in place of each of a vehicle's motors."""
    on_sites = (each for each in spec.actuators if each.trntype == mujoco.mjtTrn.mjTRN_SITE and each.gear.any())
    for motor in [each for each in on_sites if each.plugin.active and each.plugin.name.endswith(names.LAW_PLUGIN)]:
        if motor.actdim > 0:
            holder = spec.add_actuator(trntype=motor.trntype, target=motor.target, actdim=motor.actdim)
            holder.gear = np.zeros(6)
            holder.plugin.name = motor.plugin.name
            holder.plugin.active = True
        motor.plugin.active = False
        motor.actdim = -1
        motor.ctrlrange = motor.forcerange
        motor.forcerange = (0, 0)


def counterparts(theirs: mujoco.MjModel, body: int, ours: mujoco.MjModel, our_body: int) -> dict[str, dict[int, int]]:
    def plugins_first(model: mujoco.MjModel, body: int) -> list[int]:
        return sorted(subtrees.members(model, body)["actuator"], key=lambda each: model.actuator_plugin[each] < 0)

    actuators = dict(zip(plugins_first(theirs, body), plugins_first(ours, our_body), strict=False))
    return subtrees.counterparts(theirs, body, ours, our_body) | {"actuator": actuators}
