"""A vehicle in a scene: its own MJCF, attached as it was written. The law's plugin sets its `ctrl`."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.bodies import GroundVehicle, Vehicle, vehicle_class
from mjnav.bodies.model import VehicleModel
from mjnav.bodies.model_file import MESH_FRAMES, PLACEMENT, read_vehicle, unsupported
from mjnav.errors import InputError
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.mjcf.model import subtrees
from mjnav.mjcf.model.elements import add, note, section, to_text
from mjnav.mjcf.model.floors import FLOOR, attach_floor, floor_of, floor_pairs
from mjnav.mjcf.model.frames import Frame, body_frame, geom_frame, rotation, yaw_degrees
from mjnav.mjcf.scene import names
from mjnav.scenario.overrides import Document
from mjnav.scenario.robot import Robot

SETTLED = PLACEMENT | MESH_FRAMES | {"actuator_history"}


def pose_in_own_frame(model: VehicleModel) -> Frame:
    """Of the body that has the free joint."""
    return Frame(model.position, model.quaternion)


def _starting_pose(robot: Robot) -> Frame:
    assert robot.vehicle
    model = robot.vehicle.model
    origin = np.add(as_vec(robot.start), [0, 0, robot.vehicle.origin_height])
    return Frame(origin, np.array(robot.attitude)).place(model.position, model.quaternion)


def add_vehicle(scene: Element, name: str, robot: Robot, activations: int, *, with_geoms: bool) -> Element:
    """With `activations` the law's plugin drives it."""
    assert robot.vehicle
    model = robot.vehicle.model
    if activations:
        actuators = section(scene, "actuator")
        note(actuators, "This one makes no force. It holds the law's estimates, and the law sets the others' ctrl.")
        add(actuators, "plugin", instance=names.LAW_PLUGIN, name=name, site=name, gear=0, actdim=activations)
    body = subtrees.attach(scene, model.source, name, with_geoms=with_geoms)
    body.set("childclass", "vehicle")
    subtrees.place(body, _starting_pose(robot))
    if isinstance(robot.vehicle, GroundVehicle):
        attach_floor(scene, model.source, f"{name}/", robot.vehicle.friction, robot.vehicle.grip)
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
    qpos = np.concatenate([*_starting_pose(robot), model.other_qpos])
    qvel = np.concatenate([as_vec(robot.velocity), np.zeros(3), robot.vehicle.joint_speeds(robot.own_velocity)])
    return Start((qpos.round(12) + 0.0).tolist(), qvel.tolist(), [0.0] * model.activations)


def read_vehicle_robot(
    model: mujoco.MjModel, body: int, qpos: Array, qvel: Array, keys: Document, spec: mujoco.MjSpec | None
) -> Document:
    """`keys` are those that the scene's settings give its vehicle."""
    kind = vehicle_class(keys.get("kind"))
    measured = kind.fit(read_vehicle(model, body, spec, on_a_floor=kind.stands_on_a_floor))
    if spec:
        if problems := unsupported(model, body, on_a_floor=kind.stands_on_a_floor):
            raise InputError("\n".join(problems))
        gravity = (0.0, 0.0, measured.gravity[2]) if kind.stands_on_a_floor and measured.gravity else None
        measured = dataclasses.replace(
            measured, source=_as_it_was(measured.source, model.body(body).name), gravity=gravity
        )
    joint = model.body_jntadr[body]
    position, quaternion = np.split(qpos[model.jnt_qposadr[joint] :][:7], [3])
    velocity, spin = np.split(qvel[model.jnt_dofadr[joint] :][:6], [3])
    robot = {"radius": measured.radius, "mass": measured.mass, "vehicle": {"model": measured}}
    if kind.stands_on_a_floor:
        return robot | _standing(model, kind(**keys, model=measured), Frame(position, quaternion), velocity, spin)
    turns = (rotation(each) for each in (quaternion, body_frame(model, body).quaternion))
    if spin.any() or any(np.abs(turn - rotation(measured.quaternion)).max() > 1e-9 for turn in turns):
        raise InputError("a vehicle starts level and not turning: take its rotation out of the body and the keyframe")
    return robot | {"start": (np.round(position - measured.position, 10) + 0.0).tolist(), "velocity": velocity.tolist()}


def _standing(model: mujoco.MjModel, vehicle: Vehicle, pose: Frame, velocity: Array, spin: Array) -> Document:
    """The start of a robot whose free body has this pose."""
    own = pose.place(*pose_in_own_frame(vehicle.model).inverse())
    floor = floor_of(model)
    if floor is None or abs(geom_frame(model, floor).position[2]) > 1e-9:
        raise InputError(f'it needs its floor: keep the plane <geom name="{FLOOR}"> level, at z = 0')
    if spin.any() or velocity[2] or not own.is_upright or abs(own.position[2] - vehicle.model.height) > 1e-6:
        height = pose.position[2] - own.position[2] + vehicle.model.height
        raise InputError(
            f"it starts level and not turning, with its wheels on the floor: put its body and the keyframe at "
            f"z = {height:.9g}, and turn them about z only"
        )
    return {
        "start": (own.position[:2].round(10) + 0.0).tolist(),
        "velocity": velocity[:2].tolist(),
        "heading_deg": round(yaw_degrees(own), 8),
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
    found = subtrees.counterparts(theirs, body, ours, our_body) | {"actuator": actuators}
    our_pairs = floor_pairs(ours, our_body)
    found["pair"] |= {pair: our_pairs[geom] for geom, pair in floor_pairs(theirs, body).items() if geom in our_pairs}
    return found
