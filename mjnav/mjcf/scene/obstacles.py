"""Writing a scenario's obstacles as geoms, and reading geoms back as obstacles."""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from scipy.spatial import cKDTree

from mjnav.errors import InputError
from mjnav.geometry.convex import Convex
from mjnav.geometry.meshes import convex_pieces, mesh_of
from mjnav.geometry.shapes import Ellipsoid, Polygon, Sphere, Star, turned
from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array
from mjnav.mjcf.model.convexes import add_convexes
from mjnav.mjcf.model.elements import add, section
from mjnav.mjcf.model.frames import Frame, body_frame, collides, geom_frame, label, mesh_vertices, rotation, yaw_degrees
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.movers import add_movers
from mjnav.mjcf.scene.walls import add_walls
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import Document
from mjnav.world.pieces import whole_name
from mjnav.world.world_files import WorldFile

_Geom = mujoco.mjtGeom
_SCANNED_HALF_HEIGHT = 1e-3
"""Of the exported shapes in a lidar's plane (m)."""


def add_obstacles(scenario: Scenario, scene: Element, *, is_exported: bool = False) -> Document:
    """Add every obstacle to a scene. Return the settings that describe the meshes, the map and the movers.

    An exported scene also holds a believed map, and what a lidar with a height sees.
    """
    world = section(scene, "worldbody")
    settings = {}
    if scenario.map_file and (is_exported or not scenario.map_is_belief):
        half_height = max(scenario.map_file.resolution, 1.5 * max(robot.radius for robot in scenario.robots))
        settings = add_walls(scenario.map_file, round(half_height, 6), world, is_solid=not scenario.map_is_belief)
    convexes = _exported_convexes(scenario) if is_exported else scenario.convexes
    if convexes:
        body = add(world, "body", name=names.WORLD_FILE)
        add_convexes(convexes, body, section(scene, "asset"), f"{names.WORLD_FILE}/", class_="obstacle")
    for index, obstacle in scenario.fixed_obstacles.items():
        name = f"obstacle{index}"
        center = as_vec(obstacle.center)
        angle = getattr(obstacle, "angle_deg", 0)
        euler = (0, 0, angle) if angle else None
        if isinstance(obstacle, Sphere):
            add(world, "geom", name=name, class_="obstacle", pos=center, size=obstacle.radius)
        elif isinstance(obstacle, Ellipsoid):
            size = (*obstacle.semi_axes, min(obstacle.semi_axes))[:3]
            add(world, "geom", name=name, class_="obstacle", type="ellipsoid", pos=center, size=size, euler=euler)
        else:
            body = add(world, "body", name=name, pos=center, euler=euler)
            _add_meshes(obstacle, name, body, section(scene, "asset"), scenario.simulation.contacts)
            settings[names.SHAPE + name] = obstacle.model_dump(exclude={"center", "angle_deg"})
    return settings | add_movers(scenario, world)


def _exported_convexes(scenario: Scenario) -> tuple[Convex, ...]:
    """Return the world file's shapes, placed so that a lidar with a height sees the same when they are read back.

    Outlines have lost their heights. So they are kept below the lidar, and what it sees is added at its height.
    """
    height = scenario.lidar_height
    source = WorldFile.of(scenario)
    if height is None or source is None:
        return scenario.convexes
    shapes = [shape for shape in source.convexes if shape.kind == "plane"]
    for shape in source.convexes:
        if shape.kind != "plane":
            shapes.append(shape.flattened(-height / 4, height / 4))
    for shape in source.scanned_convexes:
        if shape.kind != "plane":
            name = f"{whole_name(shape)} (piece {len(shapes)} in the lidar's plane)"
            shapes.append(
                replace(shape.flattened(height - _SCANNED_HALF_HEIGHT, height + _SCANNED_HALF_HEIGHT), name=name)
            )
    return tuple(shapes)


def _half_height(shape: Star | Polygon) -> float:
    """Return half the height of the prism that draws a planar shape (m)."""
    return shape.bounding_radius / 4


def _add_meshes(shape: Star | Polygon, name: str, body: Element, assets: Element, contacts: bool) -> None:
    """Add the mesh that draws a shape. MuJoCo collides with convex hulls, so contacts also need convex wedges."""
    digits = 6 - math.floor(math.log10(shape.bounding_radius))
    vertices, faces = mesh_of(shape, _half_height(shape))
    add(assets, "mesh", name=name, vertex=vertices.round(digits), face=faces)
    passive = {"contype": 0, "conaffinity": 0} if contacts else {}
    add(body, "geom", name=name, class_="obstacle", type="mesh", mesh=name, **passive)
    if not contacts:
        return
    for index, piece in enumerate(convex_pieces(shape, _half_height(shape))):
        add(assets, "mesh", name=f"{name}{names.WEDGE}{index}", vertex=piece.round(digits))
        add(body, "geom", class_="wedge", mesh=f"{name}{names.WEDGE}{index}")


def read_obstacles(
    model: mujoco.MjModel,
    geoms: Array,
    dimension: int,
    robot_radius: float,
    shapes: dict[str, Any],
    movers: dict[int, Document],
    problems: list[str],
) -> list[Document]:
    """Return the scenario keys of each of `geoms` that can collide.

    `shapes` gives the star or polygon of a mesh, by the mesh's name, and `movers` the keys of a moving geom, by its id.
    For a geom that the control law cannot represent, a message is appended to `problems`.
    """
    obstacles = []
    meshes = {geom: _mesh_name(model, geom) for geom in geoms.tolist()}
    drawn = {(model.geom_bodyid[geom], mesh) for geom, mesh in meshes.items() if mesh in shapes}
    # A wedge is a part of its shape only while it is where it was exported: in that shape's body, unmoved.
    wedges = {}
    for geom, mesh in meshes.items():
        owner = model.geom_bodyid[geom], mesh.rpartition(names.WEDGE)[0]
        if owner in drawn and _is_unmoved(model, geom):
            wedges[geom] = owner
    solid = {owner for geom, owner in wedges.items() if collides(model, geom)}
    for geom in sorted(meshes.keys() - wedges.keys(), key=lambda geom: (_export_order(model.geom(geom).name), geom)):
        body = model.geom_bodyid[geom]
        try:
            if not collides(model, geom) and (body, meshes[geom]) not in solid:
                continue
            if geom in movers:
                obstacles.append(movers[geom])
                continue
            if model.body_weldid[body] or model.body_mocapid[body] >= 0:
                raise InputError(
                    "it can move, and the law does not know how: fix it, or give a scenario a velocity or a path"
                )
            if meshes[geom] in shapes:
                obstacles.append(_read_mesh_shape(model, geom, dimension, shapes[meshes[geom]]))
            elif not _is_floor(model, geom, dimension, robot_radius):
                obstacles.append(_read_primitive(model, geom, dimension))
        except InputError as error:
            problems.append(f"{label(model, 'geom', geom)}: {error}")
    return obstacles


def _mesh_name(model: mujoco.MjModel, geom: int) -> str:
    """Return the name of a geom's mesh, or an empty string for a primitive."""
    if model.geom_type[geom] != _Geom.mjGEOM_MESH:
        return ""
    return str(model.mesh(model.geom_dataid[geom]).name)


def _is_unmoved(model: mujoco.MjModel, geom: int) -> bool:
    """Return whether a geom shows its mesh as written. Its pose then only undoes MuJoCo's centring of the mesh."""
    mesh = model.geom_dataid[geom]
    poses = (model.geom_pos[geom], model.mesh_pos[mesh]), (model.geom_quat[geom], model.mesh_quat[mesh])
    is_in_place = all(np.abs(of_geom - of_mesh).max() < 1e-9 for of_geom, of_mesh in poses)
    return is_in_place and bool(np.all(model.mesh_scale[mesh] == 1))


def _export_order(name: str) -> float:
    """Return the number in an exported obstacle's name. Geom ids lose the order, since MuJoCo sorts geoms by body."""
    numbered = re.search(r"obstacle(\d+)$", name)
    return int(numbered[1]) if numbered else math.inf


def _is_floor(model: mujoco.MjModel, geom: int, dimension: int, robot_radius: float) -> bool:
    """Return whether a geom is a horizontal plane that lies wholly below the robots of a 2D scene."""
    if model.geom_type[geom] != _Geom.mjGEOM_PLANE or dimension == 3:
        return False
    frame = geom_frame(model, geom)
    return frame.is_upright and frame.position[2] <= -robot_radius


def _read_primitive(model: mujoco.MjModel, geom: int, dimension: int) -> Document:
    """Return the keys of the sphere, ellipsoid or polygon that a primitive geom is."""
    kind = _Geom(model.geom_type[geom])
    size = model.geom_size[geom].tolist()
    frame = geom_frame(model, geom)
    center = frame.position[:dimension].tolist()
    if kind == _Geom.mjGEOM_SPHERE:
        _require_in_plane(frame, dimension, 0.0)
        return {"center": center, "radius": size[0]}
    if kind == _Geom.mjGEOM_ELLIPSOID:
        _require_in_plane(frame, dimension, 0.0)
        return {"kind": "ellipsoid", "center": center, "semi_axes": size[:dimension], "angle_deg": yaw_degrees(frame)}
    if kind == _Geom.mjGEOM_CYLINDER and dimension == 2 and frame.is_level:
        _require_in_plane(frame, dimension, size[1])
        return {"center": center, "radius": size[0]}
    if kind == _Geom.mjGEOM_BOX and dimension == 2:
        _require_in_plane(frame, dimension, size[2])
        corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * size
        vertices = turned(corners, math.radians(yaw_degrees(frame)))[:, :2] + center
        return {"kind": "polygon", "vertices": vertices.tolist()}
    known = "spheres and ellipsoids" if dimension == 3 else "spheres, ellipsoids, boxes and upright cylinders"
    raise InputError(
        f"the law cannot see this {kind.name.removeprefix('mjGEOM_').lower()}; in {dimension}D it sees {known}. "
        f'Move it into a <body name="{names.WORLD_FILE}">, or make it a decoration with contype="0" conaffinity="0"'
    )


def _require_in_plane(frame: Frame, dimension: int, half_height: float) -> None:
    """In 2D, refuse a shape whose centre is more than `half_height` from the plane z = 0."""
    if dimension == 2 and abs(frame.position[2]) > half_height + 1e-9:
        raise InputError(f"the robots move in the plane z = 0, and this is at z = {frame.position[2]:g}: set z to 0")


def _read_mesh_shape(model: mujoco.MjModel, geom: int, dimension: int, description: Any) -> Document:
    """Return the keys of the star or polygon that a mesh draws, at the pose of the geom's body."""
    frame = body_frame(model, model.geom_bodyid[geom])
    _require_in_plane(frame, dimension, 0.0)
    center = frame.position[:dimension]
    yaw = yaw_degrees(frame)
    shape: Star | Polygon
    placed: Star | Polygon
    if not isinstance(description, dict) or description.get("kind") not in ("star", "polygon"):
        raise InputError("its mesh's description must be a table whose kind is star or polygon")
    if description["kind"] == "star":
        shape = Star(**description | {"center": center.tolist(), "angle_deg": yaw})
        placed = shape
        angle = shape.angle
    else:
        shape = Polygon(**description)
        placed = shape
        angle = math.radians(yaw)
        if yaw or not np.allclose(center[:2], shape.center, rtol=0, atol=1e-9):
            offsets = turned(in_space(np.subtract(shape.vertices, shape.center)), angle)
            placed = Polygon(vertices=(offsets[:, :2] + center[:2]).tolist())
    _require_same_mesh(model, geom, turned(mesh_of(shape, _half_height(shape)).vertices, angle) + frame.position)
    return placed.model_dump()


def _require_same_mesh(model: mujoco.MjModel, geom: int, expected: Array) -> None:
    """Refuse a mesh whose vertices are not the `expected` ones: the scene must show what the control law uses."""
    frame = geom_frame(model, geom)
    drawn = mesh_vertices(model, model.geom_dataid[geom]) @ rotation(frame.quaternion).T + frame.position
    gap = max(cKDTree(expected).query(drawn)[0].max(), cKDTree(drawn).query(expected)[0].max())
    if gap > 1e-4 * np.ptp(expected, axis=0).max():
        raise InputError(
            "its mesh is not the shape that its <text> describes. To move or turn it, edit its <body>; "
            "to reshape it, export it again with --set"
        )
