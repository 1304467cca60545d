"""Writing and reading a vehicle in a scene. Its MJCF is attached as written, and the law's plugin sets its `ctrl`."""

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
from mjnav.mjcf.model.elements import add, add_comment, section, to_text
from mjnav.mjcf.model.floors import FLOOR, attach_floor, floor_of, floor_pairs
from mjnav.mjcf.model.frames import Frame, body_frame, geom_frame, rotation, yaw_degrees
from mjnav.mjcf.scene import names
from mjnav.scenario.overrides import Document
from mjnav.scenario.robot import Robot

IGNORED_FIELDS = PLACEMENT | MESH_FRAMES | {"actuator_history"}
"""The model fields in which a user's vehicle may differ from the copy that mjnav steps."""


def pose_in_own_frame(model: VehicleModel) -> Frame:
    """Return the pose, in the vehicle's frame, of the body that has the free joint."""
    return Frame(model.position, model.quaternion)


def center_of_mass_in_body(model: VehicleModel) -> Array:
    """Return the whole vehicle's centre of mass, in the frame of the body that has the free joint (m)."""
    return pose_in_own_frame(model).inverse().place(model.center_of_mass, model.quaternion).position


def _starting_pose(robot: Robot) -> Frame:
    """Return the initial pose, in the world, of the body that has the free joint."""
    assert robot.vehicle
    model = robot.vehicle.model
    origin = np.add(as_vec(robot.start), [0, 0, robot.vehicle.origin_height])
    return Frame(origin, np.array(robot.attitude)).place(model.position, model.quaternion)


def add_vehicle(scene: Element, name: str, robot: Robot, activations: int, *, with_geoms: bool) -> Element:
    """Add a robot's vehicle and return its body. The law's plugin drives it, unless `activations` is 0."""
    assert robot.vehicle
    model = robot.vehicle.model
    if activations:
        actuators = section(scene, "actuator")
        add_comment(
            actuators, "This one makes no force. It holds the law's estimates, and the law sets the others' ctrl."
        )
        add(actuators, "plugin", instance=names.LAW_PLUGIN, name=name, site=name, gear=0, actdim=activations)
    body = subtrees.attach(scene, model.source, name, with_geoms=with_geoms)
    body.set("childclass", "vehicle")
    subtrees.place(body, _starting_pose(robot))
    if isinstance(robot.vehicle, GroundVehicle):
        attach_floor(scene, model.source, f"{name}/", robot.vehicle.friction, robot.vehicle.grip)
    add(body, "site", name=name, pos=pose_in_own_frame(model).inverse().position.round(12) + 0.0, group=4)
    return body


def make_room_for_delays(scene: Element, steps_per_second: float, spare_samples: int) -> None:
    """Lengthen each delayed actuator's history, which holds one control per step, so that it spans the delay."""
    for actuator in scene.iterfind("actuator/*[@delay]"):
        needed = math.ceil(float(actuator.get("delay", 0)) * steps_per_second - 1e-9) + spare_samples
        actuator.set("nsample", str(max(int(actuator.get("nsample", 0)), needed)))


class KeyframePart(NamedTuple):
    """A robot's part of the keyframe."""

    qpos: Sequence[float]
    qvel: Sequence[float]
    act: Sequence[float]


def initial_state(robot: Robot) -> KeyframePart:
    """Return the initial state of a robot that has a vehicle."""
    assert robot.vehicle
    model = robot.vehicle.model
    qpos = np.concatenate([*_starting_pose(robot), model.other_qpos])
    qvel = np.concatenate([as_vec(robot.velocity), np.zeros(3), robot.vehicle.joint_speeds(robot.own_velocity)])
    return KeyframePart((qpos.round(12) + 0.0).tolist(), qvel.tolist(), [0.0] * model.activations)


def read_vehicle_robot(
    model: mujoco.MjModel, body: int, qpos: Array, qvel: Array, keys: Document, spec: mujoco.MjSpec | None
) -> Document:
    """Return the scenario keys of a robot whose body has a free joint.

    `qpos` and `qvel` are the model's initial state, and `keys` are the vehicle's keys from the scene's settings.
    `spec` is None for a model that a user steps, whose physics is not checked.
    """
    kind = vehicle_class(keys.get("kind"))
    measured = kind.fit(read_vehicle(model, body, spec, needs_floor=kind.needs_floor))
    if spec:
        problems = unsupported(model, body, needs_floor=kind.needs_floor)
        if problems:
            raise InputError("\n".join(problems))
        gravity = (0.0, 0.0, measured.gravity[2]) if kind.needs_floor and measured.gravity else None
        measured = dataclasses.replace(
            measured, source=_detached_source(measured.source, model.body(body).name), gravity=gravity
        )
    joint = model.body_jntadr[body]
    position, quaternion = np.split(qpos[model.jnt_qposadr[joint] :][:7], [3])
    velocity, angular_velocity = np.split(qvel[model.jnt_dofadr[joint] :][:6], [3])
    robot = {"radius": measured.radius, "mass": measured.mass, "vehicle": {"model": measured}}
    if kind.needs_floor:
        return robot | _read_ground_start(
            model, kind(**keys, model=measured), Frame(position, quaternion), velocity, angular_velocity
        )
    level = rotation(measured.quaternion)
    orientations = rotation(quaternion), rotation(body_frame(model, body).quaternion)
    if angular_velocity.any() or any(np.abs(orientation - level).max() > 1e-9 for orientation in orientations):
        raise InputError("a vehicle starts level and not turning: take its rotation out of the body and the keyframe")
    return robot | {"start": (np.round(position - measured.position, 10) + 0.0).tolist(), "velocity": velocity.tolist()}


def _read_ground_start(
    model: mujoco.MjModel, vehicle: Vehicle, pose: Frame, velocity: Array, angular_velocity: Array
) -> Document:
    """Return the start, velocity and heading of a ground vehicle whose free body has this pose and motion."""
    origin = pose.place(*pose_in_own_frame(vehicle.model).inverse())
    floor = floor_of(model)
    if floor is None or abs(geom_frame(model, floor).position[2]) > 1e-9:
        raise InputError(f'it needs its floor: keep the plane <geom name="{FLOOR}"> level, at z = 0')
    if (
        angular_velocity.any()
        or velocity[2]
        or not origin.is_upright
        or abs(origin.position[2] - vehicle.model.height) > 1e-6
    ):
        height = pose.position[2] - origin.position[2] + vehicle.model.height
        raise InputError(
            f"it starts level and not turning, with its wheels on the floor: put its body and the keyframe at "
            f"z = {height:.9g}, and turn them about z only"
        )
    return {
        "start": (origin.position[:2].round(10) + 0.0).tolist(),
        "velocity": velocity[:2].tolist(),
        "heading_deg": round(yaw_degrees(origin), 8),
    }


def _detached_source(source: str, name: str) -> str:
    """Return a vehicle's MJCF without the site and the name prefix that attaching it to a scene added."""
    root = ElementTree.fromstring(source)
    body = subtrees.top_body(root)
    body[:] = [child for child in body if (child.tag, child.get("name")) != ("site", name)]
    subtrees.rename(root, f"{name}/", "")
    return to_text(root)


def upgrade_motors(spec: mujoco.MjSpec) -> None:
    """Restore the motors in a scene of the first release, which has the law's plugin in place of each one."""
    for motor in list(spec.actuators):
        is_rotor = motor.trntype == mujoco.mjtTrn.mjTRN_SITE and motor.gear.any()
        if not (is_rotor and motor.plugin.active and motor.plugin.name.endswith(names.LAW_PLUGIN)):
            continue
        if motor.actdim > 0:  # The law's state moves to a new actuator, which makes no force.
            holder = spec.add_actuator(trntype=motor.trntype, target=motor.target, actdim=motor.actdim)
            holder.gear = np.zeros(6)
            holder.plugin.name = motor.plugin.name
            holder.plugin.active = True
        motor.plugin.active = False
        motor.actdim = -1
        motor.ctrlrange = motor.forcerange
        motor.forcerange = (0, 0)


def counterparts(
    written: mujoco.MjModel, body: int, simulated: mujoco.MjModel, simulated_body: int
) -> dict[str, dict[int, int]]:
    """For each kind of element, map the ids of the vehicle's parts in the user's model to those in mjnav's."""

    def plugins_first(model: mujoco.MjModel, body: int) -> list[int]:
        return sorted(subtrees.members(model, body)["actuator"], key=lambda each: model.actuator_plugin[each] < 0)

    actuators = dict(zip(plugins_first(written, body), plugins_first(simulated, simulated_body), strict=False))
    found = subtrees.counterparts(written, body, simulated, simulated_body) | {"actuator": actuators}
    simulated_pairs = floor_pairs(simulated, simulated_body)
    for geom, pair in floor_pairs(written, body).items():
        if geom in simulated_pairs:
            found["pair"][pair] = simulated_pairs[geom]
    return found
