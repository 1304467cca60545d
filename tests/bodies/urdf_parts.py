"""Pieces of small URDF files. The robots have wheels of radius 0.05 m on a track of 0.3 m, with their axle at z = 0."""

from pathlib import Path

import mjnav

RADIUS = 0.05
XACRO = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
BOX = '<box size="0.3 0.2 0.06"/>'
TYRE = f'<origin rpy="1.5707963267949 0 0"/><geometry><cylinder radius="{RADIUS}" length="0.02"/></geometry>'
TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
"""An OBJ file."""


def inertial(mass, moments=(1e-4, 1e-4, 1e-4), origin="0 0 0"):
    diagonal = 'ixx="{}" iyy="{}" izz="{}"'.format(*moments)
    inertia = f'<inertia {diagonal} ixy="0" ixz="0" iyz="0"/>'
    return f'<inertial><origin xyz="{origin}"/><mass value="{mass}"/>{inertia}</inertial>'


def shape(geometry, tag="collision", origin="0 0 0"):
    return f'<{tag}><origin xyz="{origin}"/><geometry>{geometry}</geometry></{tag}>'


def attached(name, content="", at="0 0 0", kind="fixed", axis="0 1 0", parent="base", extra=""):
    """A link, and the joint that carries it. The joint is called `name`, and the link `name_link`."""
    ends = f'<parent link="{parent}"/><child link="{name}_link"/>'
    joint = f'<joint name="{name}" type="{kind}">{ends}<origin xyz="{at}"/><axis xyz="{axis}"/>{extra}</joint>'
    return f'<link name="{name}_link">{content}</link>\n{joint}\n'


def wheel(name, x, y, mass=0.1, **joint):
    content = f"<collision>{TYRE}</collision>" + (inertial(mass) if mass else "")
    return attached(name, content, f"{x} {y} 0", "continuous", **joint)


BASE = f'<link name="base">{shape(BOX)}{inertial(2, (0.01, 0.02, 0.025), "-0.03 0 0")}</link>\n'
CASTER = attached("caster", shape('<sphere radius="0.015"/>') + inertial(0.05), "-0.12 0 -0.035")
AXLE = wheel("left", 0, 0.15) + wheel("right", 0, -0.15)
TWO_WHEELER = BASE + AXLE + CASTER
MASS = 2.25
FOUR_WHEELER = BASE + "".join(
    wheel(f"{end}_{side}", x, y)
    for end, x in (("front", 0.1), ("rear", -0.1))
    for side, y in (("left", 0.15), ("right", -0.15))
)


def write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_robot(path: Path, content: str) -> Path:
    return write(path, f'<?xml version="1.0"?>\n<!-- A test robot -->\n<robot name="cart" {XACRO}>\n{content}</robot>')


def write_package(folder: Path, name: str) -> Path:
    write(folder / "package.xml", f"<package><name>{name}</name></package>")
    return folder


def scenario_of(model, goal=(1.5, 0), heading_deg=None, scenario=None, **vehicle):
    """A short trip in an empty world."""
    robot = {"start": (0, 0), "goal": goal, "heading_deg": heading_deg, "vehicle": {"model": model} | vehicle}
    keys = {"duration": 15, "dwell": 0.2, "controller": {"cruise_speed": 0.5}} | (scenario or {})
    return mjnav.Scenario(robots=[robot], **keys)
