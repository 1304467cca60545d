"""Adding what URDF leaves out: servos on the wheels, friction with the floor, and motors that hold an arm still."""

import itertools
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.bodies.parts import Part
from mjnav.bodies.urdf.layout import Layout
from mjnav.bodies.urdf.links import HIDDEN_GROUP, NEGLIGIBLE, body_name
from mjnav.bodies.wheeled.chassis import URDF_SERVO
from mjnav.errors import InputError
from mjnav.formats import urdf_extensions as extensions
from mjnav.mjcf.model.floors import FLOOR

FLOOR_FRICTION = 1.0
"""As in Gazebo, a contact has the lower of the floor's friction and the link's."""
_TIMESTEP = 0.004
_ROTOR_INERTIA = 0.2
"""A motor's inertia, as a fraction of its wheel's share of the robot's. A stiff servo on a bare wheel would chatter."""
_SKID_ROTOR_INERTIA = 0.75
"""The same for a skid-steer, whose servos must be stiffer to drag its wheels sideways."""
_SERVO_STIFFNESS = 1.8
"""A servo's gain, as a multiple of that which stops its rotor in one step. Above 2 it can chatter at full torque."""
_TORQUE_RESERVE = 2.0
"""An assumed torque limit is this many times what makes the wheel slip."""
_ASSUMED_SPEED = 2.5
"""An assumed torque limit also overcomes the joint's damping up to this speed (m/s)."""
_SOFT_TYRE = (0.05, 0.85, 0.08)
"""MuJoCo's `solimp` for a skid-steer's tyres, with the width in wheel radii. Hard ones hop when dragged sideways."""


class Servo(NamedTuple):
    """The motor that was added to a wheel."""

    torque: float
    """The torque limit (N m)."""
    is_torque_assumed: bool
    rim_speed: float | None
    """The file's speed limit, at the rim (m/s)."""


class Friction(NamedTuple):
    """The friction that the links were given."""

    of_wheels: float
    """The lowest coefficient of a driven wheel."""
    is_assumed: bool
    frictionless_links: list[str]
    """The links that stand on the floor, and were assumed to slide freely."""


def set_options(spec: mujoco.MjSpec, layout: Layout) -> None:
    """Choose the step and the solver of the bundled robots, unless the file has a `<mujoco><option>` for them."""
    given = {name for option in layout.root.iterfind("mujoco/option") for name in option.attrib}
    defaults = {
        "timestep": _TIMESTEP,
        "integrator": mujoco.mjtIntegrator.mjINT_IMPLICITFAST,
        "cone": mujoco.mjtCone.mjCONE_ELLIPTIC,
    }
    for name in defaults.keys() - given:
        setattr(spec.option, name, defaults[name])


def add_servo(spec: mujoco.MjSpec, layout: Layout, name: str, driven: list[str]) -> Servo:
    """Add a velocity servo to a wheel. Its control is the wheel's speed (rad/s), positive forward."""
    joint = spec.joint(name)
    radius = layout.wheel_radius(name)
    load = layout.vehicle.mass / len(driven)
    damping = float(np.ravel(joint.damping)[0])
    rotor_inertia = _SKID_ROTOR_INERTIA if _skids(layout, driven) else _ROTOR_INERTIA
    gain = _SERVO_STIFFNESS * rotor_inertia * load * radius**2 / spec.option.timestep
    joint.armature = (gain + damping) * spec.option.timestep / _SERVO_STIFFNESS

    limits = extensions.joint_limits(layout.root, layout.elements[name])
    slipping = load * layout.vehicle.weight_per_kilogram * FLOOR_FRICTION * radius
    assumed = _TORQUE_RESERVE * slipping + damping * _ASSUMED_SPEED / radius + joint.frictionloss
    torque = limits.torque or float(f"{assumed:.2g}")

    rolling = np.cross(layout.joints[name].axis, [0, 0, 1])
    forward = rolling[0] if abs(rolling[0]) > 0.5 else rolling[1]
    servo = spec.add_actuator(name=name + URDF_SERVO, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    servo.set_to_velocity(kv=gain)
    servo.gainprm[0] += damping  # Feedforward, without which a damped wheel would turn more slowly than commanded.
    servo.gear[0] = np.sign(forward)
    # The limit moves from the joint to the servo, where the implicit integrator allows for it.
    servo.forcerange = (-torque, torque)
    joint.actfrcrange = (0, 0)
    if limits.speed:
        servo.ctrlrange = (-limits.speed, limits.speed)
    return Servo(torque, limits.torque is None, limits.speed and limits.speed * radius)


def add_floor_contacts(spec: mujoco.MjSpec, layout: Layout, driven: list[str]) -> Friction:
    """Add a floor, and its contact with each collision shape. Unless `<gazebo>` says otherwise, only wheels grip."""
    links = {body_name(link.get("name", "")): link.get("name", "") for link in layout.root.iterfind("link")}
    joint_names = {joint.number: name for name, joint in layout.joints.items()}
    wheel_radius = max(map(layout.wheel_radius, driven))
    geoms = sorted(spec.geoms, key=lambda geom: geom.id)
    spec.worldbody.add_geom(name=FLOOR, type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), contype=0, conaffinity=0)
    of_wheels = []
    is_assumed = False
    frictionless = []
    for geom, part in zip(geoms, layout.vehicle.geoms, strict=True):
        if not part.collides:
            continue
        link = links[geom.parent.name]
        joint = joint_names.get(part.joint, "")
        stated = extensions.link_friction(layout.root, link)
        is_on_floor = part.bottom + layout.vehicle.height < wheel_radius / 4
        if joint in driven:
            friction = min([*stated, FLOOR_FRICTION])
            of_wheels.append(friction)
            is_assumed |= is_on_floor and not stated
        elif stated:
            friction = min(max(stated), FLOOR_FRICTION)
        elif layout.wheel_radius(joint) and (part.kind != "sphere" or layout.swivels_above(joint)):
            friction = FLOOR_FRICTION  # A ball on a fixed axle is left to the next case, as it stands for a caster.
        else:
            friction = 0.0
            frictionless += [link] if is_on_floor else []
        touching = _add_tread(geom) if _is_a_tyre(layout, joint, part) else geom
        pair = spec.add_pair(geomname1=FLOOR, geomname2=touching.name, condim=3 if friction else 1)
        if friction:
            pair.friction[:2] = friction
        if joint in driven and _skids(layout, driven):
            pair.solimp[:3] = np.multiply(_SOFT_TYRE, [1, 1, layout.wheel_radius(joint)])
    return Friction(min(of_wheels), is_assumed, list(dict.fromkeys(frictionless)))


def _is_a_tyre(layout: Layout, joint: str, part: Part) -> bool:
    """Return whether a shape is a cylinder that rolls on a wheel's joint."""
    if part.kind != "cylinder" or not layout.wheel_radius(joint):
        return False
    axis = Rotation.from_quat(part.quaternion, scalar_first=True).apply([0, 0, 1])
    return bool(abs(axis @ layout.joints[joint].axis) > 0.999)


def _add_tread(cylinder: mujoco.MjsGeom) -> mujoco.MjsGeom:
    """Add the ellipsoid that fits in a tyre's cylinder, to touch the floor in its place. The cylinder stays.

    A cylinder stands on both of its rims, which resist every turn. A real tyre has its load near the middle.
    """
    radius, half_width = cylinder.size[:2]
    tread = cylinder.parent.add_geom(name=f"{cylinder.name} tread", type=mujoco.mjtGeom.mjGEOM_ELLIPSOID)
    tread.size = (radius, radius, half_width)
    tread.pos = cylinder.pos
    tread.quat = cylinder.quat
    tread.contype = tread.conaffinity = 0
    tread.group = HIDDEN_GROUP
    return tread


def _skids(layout: Layout, driven: list[str]) -> bool:
    """Return whether the driven wheels are on more than one axle."""
    first = layout.joints[driven[0]]
    along = [layout.joints[name].anchor @ np.cross(first.axis, [0, 0, 1]) for name in driven]
    return bool(np.ptp(along) > layout.wheel_radius(driven[0]) / 2)


def held_joints(layout: Layout, driven: list[str]) -> list[str]:
    """Return the joints that a motor or a spring would hold, such as an arm's or a suspension's.

    URDF gives every revolute joint an effort, so that counts as a motor only off the floor. A trailer's hitch, a rocker
    and a caster stay free.
    """
    held = set()
    for name, joint in layout.joints.items():
        has_effort = extensions.joint_limits(layout.root, layout.elements[name]).torque
        if layout.reaches_floor(name):
            is_held = joint.kind == "slide" or (name in layout.commanded and not layout.wheel_radius(name))
        else:
            is_held = name in layout.commanded or bool(has_effort)
        if is_held and name not in driven:
            held.add(name)
    for _ in layout.joints:  # A joint may mimic one that mimics another.
        held |= {name for name in layout.joints if layout.leader_of(name) in held}
    return [name for name in layout.joints if name in held and name not in driven]


def hold(spec: mujoco.MjSpec, layout: Layout, names: list[str]) -> None:
    """Replace joints by rigid connections, at their rest positions."""
    positions = {name: _rest_position(spec, layout, name) for name in names}
    for equality in list(spec.equalities):
        if equality.name1 in names or equality.name2 in names:
            spec.delete(equality)
    for name, position in positions.items():
        joint = spec.joint(name)
        body = joint.parent
        motion = position * joint.axis / np.linalg.norm(joint.axis)
        orientation = Rotation.from_quat(body.quat, scalar_first=True)
        if joint.type == mujoco.mjtJoint.mjJNT_SLIDE:
            body.pos = body.pos + orientation.apply(motion)
        else:
            body.quat = (orientation * Rotation.from_rotvec(motion)).as_quat(scalar_first=True)
        spec.delete(joint)


def _rest_position(spec: mujoco.MjSpec, layout: Layout, name: str, followers: tuple[str, ...] = ()) -> float:
    """Return the position (rad or m) that a joint's `<mimic>` gives it, or else the nearest to 0 within its limits."""
    if name in followers:
        raise InputError(f'<joint name="{name}">: its <mimic> leads back to itself: remove it')
    if name not in layout.joints:
        return 0.0
    mimic = layout.elements[name].find("mimic")
    if mimic is None:
        joint = spec.joint(name)
        return float(np.clip(0.0, *joint.range)) if joint.limited != mujoco.mjtLimited.mjLIMITED_FALSE else 0.0
    leader = _rest_position(spec, layout, mimic.get("joint", ""), (*followers, name))
    return float(mimic.get("multiplier", 1)) * leader + float(mimic.get("offset", 0))


def steady_free_joints(spec: mujoco.MjSpec, layout: Layout, free: list[str]) -> None:
    """Give a free joint a little armature if its link has no inertia, so that its acceleration stays finite."""
    for name in free:
        joint = spec.joint(name)
        if np.isnan(joint.parent.fullinertia[0]) and max(joint.parent.inertia) <= 2 * NEGLIGIBLE:
            joint.armature = 1e-4 * layout.vehicle.mass * layout.vehicle.bounding_radius**2


def exclude_self_collisions(spec: mujoco.MjSpec) -> None:
    """Keep the robot's links from colliding with each other, as Gazebo does. Their shapes often overlap."""
    model = spec.compile()
    solid = np.unique(model.geom_bodyid[model.geom_contype != 0])
    for first, second in itertools.combinations(solid, 2):
        groups = model.body_weldid[[first, second]]
        parents = model.body_weldid[model.body_parentid[groups]]
        is_excluded_by_mujoco = groups[0] in (groups[1], parents[1]) or groups[1] == parents[0]
        if not is_excluded_by_mujoco:
            spec.add_exclude(bodyname1=model.body(first).name, bodyname2=model.body(second).name)
