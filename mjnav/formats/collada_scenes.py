"""Flattening the scene of a COLLADA (DAE) file as Gazebo does: where each geometry appears, and under which name."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.formats.lenient_xml import parse_xml
from mjnav.jit import Array

_NAMESPACE = "http://www.collada.org/2005/11/COLLADASchema"
_MAX_NODES = 100_000
"""The limit on a scene's nodes and geometries, with every `<instance_node>` expanded."""
_NOT_FINITE = re.compile(r"[nN#]")
"""A character of "nan", "inf" or "1.#IND". pycollada would read the first as 0."""


def flattened_collada(content: bytes) -> tuple[bytes, list[list[tuple[str, Array]]], int]:
    """Return a file with only the scene's geometries, their uses, and the fewest triangles that the uses have in all.

    In the new file, each geometry appears once and untransformed, and its ID starts with its number and a hyphen.
    A use is a node's name, and the 4 x 4 transform to the file's frame in metres.
    """
    is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    root = parse_xml(content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace"))
    by_url = {(element.tag, f"#{element.get('id')}"): element for element in root.iter() if "id" in element.attrib}
    unit = root.find("asset/unit")
    metres_per_unit = 1.0 if unit is None else float(unit.get("meter", 1))
    if not 1e-9 <= metres_per_unit <= 1e9:
        raise InputError(f"its unit is {metres_per_unit:g} m: give a positive length")
    scene = by_url["visual_scene", root.findall("scene/instance_visual_scene")[0].get("url", "")]

    uses = defaultdict(list)
    with np.errstate(all="ignore"):
        for geometry, name, transform in _geometry_uses(scene, by_url, np.diag([metres_per_unit] * 3 + [1])):
            uses[geometry].append((name, transform))
    count = sum(_least_triangles(geometry) * len(places) for geometry, places in uses.items())
    return tostring(_file_of(list(uses))), list(uses.values()), count


def _geometry_uses(
    scene: Element, by_url: dict[tuple[str, str], Element], unit: Array
) -> Iterator[tuple[Element, str, Array]]:
    """Yield each use of a geometry, with the name of the nearest node that has one, and its transform."""
    pending = [(node, "", unit) for node in scene.iterfind("node")]
    count = 0
    transform_of = functools.cache(_node_transform)
    for node, parent_name, parent_transform in pending:  # which grows
        name = node.get("name", parent_name)
        transform = parent_transform @ transform_of(node)
        if node.find("instance_controller") is not None:
            raise InputError("it has a skinned or morphed mesh, which is not read: export it without its armature")
        instances = [by_url["node", each.get("url", "")] for each in node.findall("instance_node")]
        pending += [(child, name, transform) for child in (*node.findall("node"), *instances)]
        for instance in node.findall("instance_geometry"):
            count += 1
            yield by_url["geometry", instance.get("url", "")], name, transform
        if len(pending) + count > _MAX_NODES:
            raise InputError(f"its scene has over {_MAX_NODES:,} nodes, or a cycle of them: export it as one mesh")


def _node_transform(node: Element) -> Array:
    """Return a node's first matrix, or else its first translation, its rotations and its first scale, in that order.

    This is Gazebo's rule. COLLADA's own, which applies all of them as they are listed, agrees on most files.
    """
    if node.find("matrix") is not None:
        return np.array(node.findtext("matrix", "").split(), float).reshape(4, 4)
    transform = np.eye(4)
    transform[:3, 3] = np.array(node.findtext("translate", "0 0 0").split(), float).reshape(3)
    for rotate in node.findall("rotate"):
        *axis, degrees = np.array((rotate.text or "").split(), float).reshape(4)
        if degrees:
            if abs(np.linalg.norm(axis) - 1) > 1e-3:
                raise InputError(
                    "a <rotate> has an axis that is not a unit vector, which Gazebo distorts: normalise it"
                )
            turn = Rotation.from_rotvec(np.array(axis) / np.linalg.norm(axis) * degrees, degrees=True)
            transform[:3, :3] = transform[:3, :3] @ turn.as_matrix()
    transform[:3, :3] *= np.array(node.findtext("scale", "1 1 1").split(), float).reshape(3)
    return transform


def _least_triangles(geometry: Element) -> int:
    """Return the number of triangles and polygons that a geometry declares, after checking that all can be read."""
    if geometry.find("mesh") is None or geometry.find("mesh/polygons/ph") is not None:
        raise InputError("it has curved surfaces or polygons with holes, which are not read: export it as triangles")
    if len(geometry.findall("mesh/vertices")) != 1:
        raise InputError("each of its meshes must have one <vertices>: export it again")
    primitives = [each for each in geometry.iterfind("mesh/*") if each.tag in ("triangles", "polylist")]
    return sum(int(each.get("count", 0)) for each in primitives if each.findtext("p", "").strip())


def _file_of(geometries: list[Element]) -> Element:
    """Return a COLLADA file whose scene has each of these geometries once."""
    root = Element("COLLADA", xmlns=_NAMESPACE, version="1.4.1")
    library = SubElement(root, "library_geometries")
    node = SubElement(SubElement(SubElement(root, "library_visual_scenes"), "visual_scene", id="scene"), "node")
    SubElement(SubElement(root, "scene"), "instance_visual_scene", url="#scene")
    for number, geometry in enumerate(geometries):
        SubElement(library, "geometry", id=f"{number}-part").append(_bare_mesh(geometry))
        SubElement(node, "instance_geometry", url=f"#{number}-part")
    return root


def _bare_mesh(geometry: Element) -> Element:
    """Return a geometry's `<mesh>` without its normals, colours and texture coordinates, which may be broken."""
    mesh = Element("mesh")
    positions = geometry.findall("mesh/vertices/input[@semantic='POSITION']")[0]
    url = positions.get("source", "")
    mesh.extend(source for source in geometry.iterfind("mesh/source") if f"#{source.get('id')}" == url)
    if _NOT_FINITE.search(mesh.findtext("source/float_array", "")):
        raise InputError("a vertex of the mesh is not finite: export it again")
    SubElement(mesh, "vertices", geometry.findall("mesh/vertices")[0].attrib).append(positions)
    for primitive in geometry.iterfind("mesh/*"):
        has_indices = any((indices.text or "").strip() for indices in primitive.iterfind("p"))
        if has_indices and primitive.tag not in ("lines", "linestrips"):
            for other in primitive.iterfind("input[@semantic!='VERTEX']"):
                # The input must stay, to keep its place among the indices. Nothing reads a binormal.
                other.attrib.update(semantic="BINORMAL", source=url)
            mesh.append(primitive)
    return mesh
