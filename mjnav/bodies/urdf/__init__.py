"""Converting a URDF or xacro file to a wheeled robot's MJCF. From then on it is treated like any other model."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mjnav.bodies.model_file import read_vehicle_spec
from mjnav.bodies.parts import Part
from mjnav.bodies.urdf import drive
from mjnav.bodies.urdf.layout import DrivenWheels, Layout, driven_wheels
from mjnav.bodies.urdf.links import import_links
from mjnav.bodies.urdf.textures import urdf_textures
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.bodies.wheeled.urdf_summary import SummaryItem, UrdfSummary
from mjnav.formats.urdf_files import UrdfFile, read_urdf
from mjnav.mjcf.model.frames import refuse_invalid_numbers
from mjnav.mjcf.model.opening import model_errors
from mjnav.support.text import counted, listed

_NOTABLE_OVERHANG = 0.02
"""The summary mentions visual shapes that reach this far (m) beyond the collision shapes."""


def convert_urdf(
    path: Path, *, xacro_args: Mapping[str, str], wheels: Sequence[str], model_paths: Sequence[Path]
) -> Chassis:
    """Return the robot in a URDF or xacro file, with a velocity servo on each driven wheel."""
    with model_errors(path):
        urdf = read_urdf(path, xacro_args, model_paths)
        spec, geom_names = import_links(urdf)
        model = spec.compile()
        refuse_invalid_numbers(model)
        layout = Layout(model, urdf.root)
        driven = driven_wheels(layout, wheels)
        drive.set_options(spec, layout)
        friction = drive.add_floor_contacts(spec, layout, driven.names)
        servos = [drive.add_servo(spec, layout, name, driven.names) for name in driven.names]
        held = drive.held_joints(layout, driven.names)
        free = [name for name in layout.joints if name not in (*held, *driven.names)]
        drive.steady_free_joints(spec, layout, free)
        drive.hold(spec, layout, held)
        drive.exclude_self_collisions(spec)
        chassis = read_vehicle_spec(spec, Chassis.of, needs_floor=True)
        textures = urdf_textures(urdf, chassis, geom_names)
    assert isinstance(chassis, Chassis)
    facts = _facts(urdf, chassis, driven, servos, friction)
    assumptions = _assumptions(urdf, layout, driven, servos, friction)
    if held:
        mimics = ", or where <mimic> puts it" if any(map(layout.leader_of, held)) else ""
        assumptions.append(SummaryItem(f"{listed(held)} held still, at 0 or at the nearest limit{mimics}"))
    if free:
        assumptions.append(SummaryItem(f"no motor on {listed(free)}"))
    return dataclasses.replace(
        chassis,
        textures=textures,
        notes=tuple(f"{path.name}: {warning}" for warning in urdf.warnings),
        urdf_summary=UrdfSummary(path.name, tuple(facts), tuple(assumptions)),
    )


def _facts(
    urdf: UrdfFile, chassis: Chassis, driven: DrivenWheels, servos: list[drive.Servo], friction: drive.Friction
) -> list[SummaryItem]:
    """Return what was read from the file."""
    length, width = np.ptp(chassis.footprint, axis=0)
    shapes = counted(len(urdf.root.findall("link/collision")), "collision shape")
    radii = _span([wheel.radius for wheel in chassis.wheels])
    facts = [
        SummaryItem(f"{chassis.mass:.4g} kg in {counted(len(urdf.root.findall('link')), 'link')}"),
        SummaryItem(f"{shapes}, and an outline of {length:.3g} x {width:.3g} m"),
        SummaryItem(f"wheels of radius {radii} m on a track of {chassis.drivetrain.track:.3g} m"),
    ]
    if driven.source:
        facts.append(SummaryItem(f"the driven joints {listed(driven.names, most=8)}, named by {driven.source}"))
    torques = [servo.torque for servo in servos if not servo.is_torque_assumed]
    if torques:
        facts.append(SummaryItem(f"a torque limit of {_span(torques)} N m", key="max_wheel_torque"))
    speeds = [servo.rim_speed for servo in servos if servo.rim_speed]
    if speeds:
        limit = f"a joint speed limit that allows {min(speeds):.3g} m/s"
        facts.append(SummaryItem(f"{limit}, which a higher vehicle.max_speed overrules"))
    if not friction.is_assumed:
        facts.append(SummaryItem(f"a wheel friction of {friction.of_wheels:g}", key="floor_friction"))
    return facts


def _assumptions(
    urdf: UrdfFile, layout: Layout, driven: DrivenWheels, servos: list[drive.Servo], friction: drive.Friction
) -> list[SummaryItem]:
    """Return what the file does not say and was assumed."""
    assumptions = []
    if not driven.source:
        assumptions.append(
            SummaryItem(f"the continuous joints {listed(driven.names, most=8)} are driven", key="wheels")
        )
    torques = [servo.torque for servo in servos if servo.is_torque_assumed]
    if torques:
        assumptions.append(SummaryItem(f"a torque limit of {_span(torques)} N m", key="max_wheel_torque"))
    if friction.is_assumed:
        assumptions.append(SummaryItem(f"a wheel friction of {friction.of_wheels:g}", key="floor_friction"))
    if friction.frictionless_links:
        assumptions.append(SummaryItem(f"no friction under {listed(friction.frictionless_links)} (<mu1> in <gazebo>)"))
    assumptions.append(SummaryItem("a speed servo and a rotor's inertia on each driven wheel"))
    if any(element.tag == "collision" for element in urdf.meshes):
        assumptions.append(SummaryItem("each collision mesh fills its convex hull"))
    overhang = _visual_overhang(layout.vehicle.geoms)
    if overhang > _NOTABLE_OVERHANG:
        assumptions.append(
            SummaryItem(f"its visual shapes, up to {overhang:.2g} m beyond the rest, count for clearance")
        )
    return assumptions


def _visual_overhang(parts: Sequence[Part]) -> float:
    """Return how far (m) the outline reaches beyond the convex hull of the collision shapes, seen from above."""
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    extents = np.array([(part.farthest(directions) * directions).sum(axis=1) for part in parts])
    solid = extents[[part.collides for part in parts]]
    return float(np.max(extents.max(axis=0) - solid.max(axis=0)))


def _span(values: list[float]) -> str:
    """Return "0.5" for equal values, and "0.5 to 2" for different ones."""
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (min(values), max(values))))
