"""Importing a URDF file's links into MuJoCo, with the masses and shapes that the file gives them."""

import copy
import re
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np
from scipy.spatial import ConvexHull

from mjnav.errors import InputError
from mjnav.formats.mesh_files import TriangleMesh, joined, simplified
from mjnav.formats.urdf_files import UrdfFile
from mjnav.jit import Array
from mjnav.support.schema import LARGEST
from mjnav.support.text import listed

NEGLIGIBLE = 1e-13
"""The mass (kg) and the inertia (kg m^2) that stand for none, since MuJoCo refuses a moving body with zero."""
_DRAWN_GROUP, HIDDEN_GROUP = 1, 3
_MAX_VISUAL_FACES = 6000
"""Each visual mesh is simplified to this, since it is saved with every run and compiled for every simulation."""
_MIN_THICKNESS = 1e-4
"""A flat mesh is made this thick (m), since MuJoCo needs its convex hull."""
_MAX_MESH_SIZE = 100.0
"""A mesh larger than this (m) was probably drawn in millimetres."""
_INERTIA_ROUNDING = 0.02
"""The fraction by which rounding may put the largest moment of inertia above the sum of the other two."""
_ENDLESS_ANGLE = 1e6
"""A joint limit beyond this (rad) is never reached."""
_RESERVED_NAMES = ("world", "vehicle")
"""The names of bodies that mean something to MuJoCo or to mjnav."""


def body_name(link: str) -> str:
    """Return the name of a link's body."""
    return f"{link} link" if link in _RESERVED_NAMES else link


def import_links(urdf: UrdfFile) -> tuple[mujoco.MjSpec, dict[Element, list[str]]]:
    """Return the robot as one free body that needs no file, and the names of the geoms that each shape became."""
    robot = Element("robot")
    settings = SubElement(robot, "mujoco")
    compiler = SubElement(settings, "compiler")
    for own in urdf.root.iterfind("mujoco/compiler"):
        compiler.attrib |= own.attrib
    # By default MuJoCo would give a link with no <inertial> the mass of its shapes.
    compiler.attrib |= {"discardvisual": "false", "fusestatic": "false", "inertiafromgeom": "false", "meshdir": ""}
    settings.extend(urdf.root.findall("mujoco/option"))
    robot.extend(urdf.root.findall("material[color]"))
    meshes: dict[str, TriangleMesh] = {}
    geom_names: dict[Element, list[str]] = {}
    robot.extend([_link(link, urdf, meshes, geom_names) for link in urdf.root.iterfind("link")])
    robot.extend([_joint(joint, urdf.root) for joint in urdf.root.iterfind("joint")])
    spec = _parsed(robot)
    for joint in spec.joints:
        if not 1e-6 < np.abs(joint.axis).max() < 1e6:
            raise InputError(f'<joint name="{joint.name}">: its <axis> is zero or not finite: give a unit vector')
    _add_meshes(spec, meshes)
    _choose_what_is_drawn(spec, urdf)
    _check_inertias(spec)
    spec.worldbody.first_body().add_freejoint()
    return spec, geom_names


def _parsed(robot: Element) -> mujoco.MjSpec:
    """Run MuJoCo's importer. Its error names the link or the joint, since its line is not that of the user's file."""
    lines = [" ".join(tostring(element, encoding="unicode").splitlines()) for element in robot]
    try:
        return mujoco.MjSpec.from_string('<robot name="vehicle">' + "\n".join(lines) + "</robot>")
    except ValueError as error:
        match = re.search(r", line (\d+)", str(error))
        if not match or not 0 < int(match[1]) <= len(robot):
            raise
        element = robot[int(match[1]) - 1]
        problem = ". ".join(str(error).replace(match[0], "").strip().splitlines())
        raise InputError(f'<{element.tag} name="{element.get("name", "")}">: {problem}: correct it') from None


def _link(
    link: Element, urdf: UrdfFile, meshes: dict[str, TriangleMesh], geom_names: dict[Element, list[str]]
) -> Element:
    """Return a `<link>` whose shapes have unique names. Each mesh is added to `meshes`, and has a stand-in here."""
    name = body_name(link.get("name", ""))
    imported = Element("link", name=name)
    imported.extend(link.findall("inertial"))
    for tag in ("collision", "visual"):
        shapes: list[tuple[Element, TriangleMesh | None]] = []
        for element in link.iterfind(tag):
            if element in urdf.meshes:
                shapes += [(element, mesh) for mesh in _meshes_of(element, urdf, name)]
            else:
                shapes.append((element, None))
        for number, (element, mesh) in enumerate(shapes):
            shape = SubElement(imported, tag, name=f"{name} {tag} {number}")
            geom_names.setdefault(element, []).append(shape.attrib["name"])
            shape.extend(copy.deepcopy(child) for child in element if child.tag in ("origin", "geometry", "material"))
            for material in shape.iterfind("material"):
                if material.find("color") is not None or not material.get("name"):
                    material.set("name", shape.attrib["name"])  # MuJoCo needs a name, and has one colour for each.
            if mesh:
                meshes[shape.attrib["name"]] = mesh
                shape.findall("geometry")[0][:] = [Element("sphere", radius="1")]
    return imported


def _joint(joint: Element, root: Element) -> Element:
    """Return a `<joint>` as it is imported. One that only sets the robot free in the world becomes fixed."""
    joint = copy.deepcopy(joint)
    if joint.get("type") in ("floating", "planar"):
        children = {child.get("link") for child in root.iterfind("joint/child")}
        empty_roots = {link.get("name") for link in root.iterfind("link") if not len(link)} - children
        if not any(parent.get("link") in empty_roots for parent in joint.iterfind("parent")):
            raise InputError(
                f'<joint name="{joint.get("name")}">: a {joint.get("type")} joint within a robot is not supported: '
                "make it fixed, revolute, continuous or prismatic"
            )
        joint.set("type", "fixed")
    if joint.get("type") == "revolute" and any(map(_is_endless, joint.iterfind("limit"))):
        joint.set("type", "continuous")
    for end in (*joint.iterfind("parent"), *joint.iterfind("child")):
        end.set("link", body_name(end.get("link", "")))
    return joint


def _is_endless(limit: Element) -> bool:
    """Return whether a `<limit>` is so wide that it stands for none, as in a file that was converted from SDF."""
    try:
        return min(-float(limit.get("lower", 0)), float(limit.get("upper", 0))) >= _ENDLESS_ANGLE
    except ValueError:
        return False  # The importer reports it.


def _meshes_of(element: Element, urdf: UrdfFile, link: str) -> list[TriangleMesh]:
    """Return the convex hull of a `<collision>`'s mesh, or the simplified pieces of a `<visual>`'s."""
    pieces = urdf.meshes[element]
    whole = joined(pieces)
    size = np.abs(whole.vertices).max()
    if size > _MAX_MESH_SIZE:
        raise InputError(
            f'<link name="{link}">: its {element.tag} mesh reaches {size:.4g} m. If that is in millimetres, give the '
            '<mesh> scale="0.001 0.001 0.001"'
        )
    if element.tag == "collision":
        return [_hull(whole)._replace(color=None)]
    budgets = [max(_MAX_VISUAL_FACES * len(piece.faces) // len(whole.faces), 100) for piece in pieces]
    return [_drawn(piece, budget) for piece, budget in zip(pieces, budgets, strict=True) if _has_area(piece)]


def _hull(mesh: TriangleMesh) -> TriangleMesh:
    """Return the vertices of a mesh's convex hull, with no faces. MuJoCo then makes them."""
    vertices = _thickened(mesh).vertices
    return TriangleMesh(vertices[ConvexHull(vertices).vertices], np.empty((0, 3), int), mesh.color)


def _drawn(mesh: TriangleMesh, max_faces: int) -> TriangleMesh:
    """Return a mesh with at most `max_faces` triangles, and with the same convex hull.

    Simplifying rounds off corners and erases thin parts, which count for clearance. So the hull's vertices are kept,
    although no face uses them.
    """
    if len(mesh.faces) <= max_faces:
        return _compact(_thickened(mesh))
    hull = _hull(_compact(mesh))
    coarse = simplified(mesh, max_faces)
    if not _has_area(coarse):
        return hull
    return joined([_compact(_thickened(coarse)), hull])


def _has_area(mesh: TriangleMesh) -> bool:
    first, second, third = mesh.vertices[mesh.faces].transpose(1, 0, 2)
    return bool(np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() > _MIN_THICKNESS**2)


def _thickened(mesh: TriangleMesh) -> TriangleMesh:
    """Return the mesh, with a shifted copy of itself along each direction in which it is flat."""
    centered = mesh.vertices - mesh.vertices.mean(axis=0)
    for direction in np.linalg.eigh(centered.T @ centered).eigenvectors.T:
        if np.ptp(centered @ direction) < _MIN_THICKNESS / 2:
            back = mesh._replace(vertices=mesh.vertices + _MIN_THICKNESS * direction, faces=mesh.faces[:, ::-1])
            mesh = joined([mesh, back])
    return mesh


def _compact(mesh: TriangleMesh) -> TriangleMesh:
    """Return the mesh without repeated or unused vertices, rounded to a micrometre so that its MJCF is short."""
    vertices, indices = np.unique(mesh.vertices[mesh.faces.ravel()].round(6) + 0.0, axis=0, return_inverse=True)
    return TriangleMesh(vertices, indices.reshape(-1, 3), mesh.color)


def _add_meshes(spec: mujoco.MjSpec, meshes: dict[str, TriangleMesh]) -> None:
    """Replace the stand-ins by their meshes, given by the geom's name. Equal meshes share one asset."""
    assets: dict[bytes, str] = {}
    for name, mesh in meshes.items():
        content = mesh.vertices.tobytes() + mesh.faces.tobytes()
        if content not in assets:
            assets[content] = name
            asset = spec.add_mesh(name=name, uservert=mesh.vertices.ravel(), userface=mesh.faces.ravel())
            asset.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # which needs no closed surface
        geom = spec.geom(name)
        geom.type = mujoco.mjtGeom.mjGEOM_MESH
        geom.meshname = assets[content]
        geom.size = (0, 0, 0)
        if mesh.color:
            geom.rgba = mesh.color


def _choose_what_is_drawn(spec: mujoco.MjSpec, urdf: UrdfFile) -> None:
    """Hide the collision shapes, except where they stand in for missing visuals."""
    if not any(geom.contype for geom in spec.geoms):
        raise InputError("it has no <collision>, so nothing would stand on the floor: give its links collision shapes")
    has_visuals = not all(geom.contype for geom in spec.geoms)
    undrawn = set(map(body_name, urdf.undrawn_links))
    for body in spec.bodies:
        for geom in body.geoms:
            is_hidden = geom.contype and has_visuals and body.name not in undrawn
            geom.group = HIDDEN_GROUP if is_hidden else _DRAWN_GROUP


def _check_inertias(spec: mujoco.MjSpec) -> None:
    """Refuse the inertias that no real body can have, and give each moving link the little that MuJoCo needs."""
    bodies = spec.bodies[1:]
    invalid = [body.name for body in bodies if not 0 <= body.mass < LARGEST]
    if invalid:
        raise InputError(f"the mass of {listed(invalid)} is negative or not finite: correct it")
    if sum(body.mass for body in bodies) < 1e-6:
        raise InputError("it has no mass, since a link without <inertial> has none: give its links an <inertial>")
    for body in bodies:
        matrix = _inertia_of(body)
        if not np.all(np.abs(matrix) < LARGEST):
            invalid.append(body.name)
            continue
        moments, axes = np.linalg.eigh(matrix)
        excess = moments[2] - moments[0] - moments[1]
        if excess > _INERTIA_ROUNDING * moments[2] + NEGLIGIBLE:
            if not spec.compiler.balanceinertia:
                invalid.append(body.name)
        elif excess >= -1e-9 * moments[2] and (moments[2] or len(body.joints)):
            moments[:2] += max(excess, 0) / 2 + 1e-9 * moments[2]
            _set_inertia(body, np.maximum(moments, 0) + NEGLIGIBLE, axes)
        if len(body.joints) and not body.mass:
            body.mass = NEGLIGIBLE
    if invalid:
        raise InputError(
            f"no real body has the <inertia> of {listed(invalid)}: its principal moments must be positive, and none "
            "may exceed the sum of the other two. Correct it"
        )


def _inertia_of(body: mujoco.MjsBody) -> Array:
    """Return the inertia matrix (3, 3) of an imported body, in the body's frame."""
    if np.isnan(body.fullinertia[0]):  # which means unset
        axes = np.empty(9)
        mujoco.mju_quat2Mat(axes, body.iquat)
        return axes.reshape(3, 3) @ np.diag(body.inertia) @ axes.reshape(3, 3).T
    xx, yy, zz, xy, xz, yz = body.fullinertia
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def _set_inertia(body: mujoco.MjsBody, moments: Array, axes: Array) -> None:
    """Give a body these principal moments (3,) about the columns of `axes` (3, 3)."""
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, (axes * np.linalg.det(axes)).ravel())
    if not body.explicitinertial:
        body.ipos = (0, 0, 0)
    body.fullinertia = (np.nan, 0, 0, 0, 0, 0)
    body.inertia = moments
    body.iquat = quaternion
    body.explicitinertial = True
