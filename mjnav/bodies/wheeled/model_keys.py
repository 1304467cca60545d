"""The keys of a wheeled robot that shape its model: how a URDF file is read, and the limits of the motors."""

import dataclasses
import functools
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.errors import InputError
from mjnav.formats.packages import checked_model_paths
from mjnav.formats.urdf_files import is_urdf
from mjnav.mjcf.model.elements import as_text, to_text

URDF_KEYS = ("xacro_args", "wheels")
"""These keys are used up when a URDF file is converted."""
_STEERING_RESERVE = 1.25
"""Where `max_speed` overrules a joint's speed limit, the wheels may turn this many times faster, so as to steer."""


def with_urdf_converted(keys: dict[str, Any]) -> dict[str, Any]:
    """Return a vehicle's keys, with a converted model in place of the name of a URDF file and the keys to read it."""
    keys = dict(keys)
    model_paths = checked_model_paths(keys.pop("model_paths", ()))
    given = {key: keys.pop(key) for key in URDF_KEYS if key in keys}
    source = keys.get("model")
    if isinstance(source, str | Path) and is_urdf(Path(source)):
        from mjnav.bodies.urdf import convert_urdf  # MuJoCo is slow to import

        xacro_args = _checked_arguments(given.get("xacro_args", {}))
        wheels = _checked_wheels(given.get("wheels", ()))
        keys["model"] = convert_urdf(Path(source), xacro_args=xacro_args, wheels=wheels, model_paths=model_paths)
    elif given and not (isinstance(source, str | Path) and Path(source).suffix in (".urdf", ".xacro")):
        raise InputError(
            f"{next(iter(given))} applies while a URDF or xacro file is read, and this model is MJCF or already "
            "converted: remove the key, or give it together with the URDF file as model"
        )
    return keys


def _checked_arguments(arguments: Any) -> dict[str, str]:
    """Return `xacro_args` as text, which is how xacro takes them."""
    if not isinstance(arguments, dict) or not all(isinstance(each, str | int | float) for each in arguments.values()):
        raise InputError(f'xacro_args: write a table such as {{ lidar = "true" }}, not {arguments!r:.60}')
    return {name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in arguments.items()}


def _checked_wheels(wheels: Any) -> list[str]:
    if not isinstance(wheels, list | tuple) or not all(isinstance(name, str) for name in wheels):
        raise InputError(f'wheels: write a list of joints, such as ["left", "right"], not {wheels!r:.60}')
    return list(wheels)


def with_motor_limits(chassis: Chassis, torque: float | None, speed: float | None) -> Chassis:
    """Return the chassis with this torque limit (N m) on each driven wheel, and servos that reach this speed (m/s).

    A limit that is None stays as it is. The speed applies only to the servos that were added to a URDF file.
    """
    if all(wheel.joint.torque_limit == torque for wheel in chassis.wheels):
        torque = None
    rim_speed = None
    if speed and chassis.is_from_urdf and speed > 1.001 * chassis.drivetrain.top_speed:
        rim_speed = _STEERING_RESERVE * speed
    if not chassis.source or not (torque or rim_speed):
        return chassis
    edited = _edited(chassis, torque, rim_speed)
    return dataclasses.replace(
        edited, notes=chassis.notes, textures=chassis.textures, urdf_summary=chassis.urdf_summary
    )


@functools.lru_cache(maxsize=8)
def _edited(chassis: Chassis, torque: float | None, rim_speed: float | None) -> Chassis:
    """Return the chassis that results from changing the limits in its MJCF. It faces the way that was detected."""
    import mujoco  # slow to import

    from mjnav.bodies.measuring import measure
    from mjnav.mjcf.model.opening import model_errors

    root = ElementTree.fromstring(chassis.source)
    joints = _joints_in_model_order(root.findall("worldbody/body")[0])
    actuators = root.findall("actuator/*")
    for wheel in chassis.wheels:
        if torque:
            limits = {"actuatorfrclimited": "true", "actuatorfrcrange": as_text((-torque, torque))}
            joints[wheel.joint.number].attrib |= limits
        for element, actuator in zip(actuators, chassis.actuators, strict=True):
            moment = abs(actuator.moments[wheel.joint.dof])
            if not moment or np.count_nonzero(actuator.moments) > 1:
                continue
            if torque:
                element.attrib |= {"forcelimited": "true", "forcerange": as_text((-torque / moment, torque / moment))}
            if rim_speed and rim_speed / wheel.radius > actuator.control_range[1]:
                element.set("ctrlrange", as_text((-rim_speed / wheel.radius, rim_speed / wheel.radius)))
    source = to_text(root)
    with model_errors("the model with these limits"):
        measured = measure(mujoco.MjModel.from_xml_string(source), 1, needs_floor=True)
    return Chassis.of(dataclasses.replace(measured, source=source, timestep=chassis.timestep, gravity=chassis.gravity))


def _joints_in_model_order(top: ElementTree.Element) -> list[ElementTree.Element]:
    """Return a vehicle's `<joint>` elements without the free joint. MuJoCo numbers a body's before its children's."""
    joints = [joint for body in top.iter("body") for joint in body.iterfind("joint")]
    return [joint for joint in joints if joint.get("type") != "free"]
