"""Reading a URDF or xacro file, with every mesh that it names. MuJoCo's importer then builds the model."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.formats.lenient_xml import parse_xml
from mjnav.formats.mesh_files import TriangleMesh
from mjnav.formats.packages import PackageSearch, split_uri
from mjnav.formats.robot_meshes import read_collision_mesh, read_visual_mesh
from mjnav.formats.xacro_files import Expansion, expand_xacro, uses_xacro
from mjnav.support.problems import refuse
from mjnav.support.text import listed, read_text

_SHAPES = ("box", "cylinder", "sphere", "capsule", "mesh")
_LINK_CHILDREN = ("inertial", "visual", "collision")
_PROLOGUE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+", re.DOTALL)


class UrdfFile(NamedTuple):
    """A robot's description, with xacro expanded. Each `<collision>` and `<visual>` in it has exactly one shape."""

    root: Element
    meshes: dict[Element, list[TriangleMesh]]
    """The triangles of each `<collision>` and `<visual>` that is a mesh, with its `scale` applied."""
    undrawn_links: set[str]
    """The links that lost a `<visual>` because its mesh could not be read."""
    warnings: list[str]
    locate: Callable[[str], Path]
    """Returns the file that a URI in the description names, or raises `InputError`."""


def is_urdf(path: Path) -> bool:
    """Return whether a file's first element is `<robot>`, as in URDF and xacro."""
    try:
        text = read_text(path)
    except InputError:
        return False
    prologue = _PROLOGUE.match(text)
    return bool(prologue and re.match(r"<robot[\s>/]", text[prologue.end() :][:7]))


def read_urdf(path: Path, xacro_args: Mapping[str, str], model_paths: Sequence[Path]) -> UrdfFile:
    """Read a description. Every missing package and collision mesh is listed in one `InputError`."""
    packages = PackageSearch(path, model_paths)
    expansion = Expansion(parse_xml(read_text(path)), [], [])
    if uses_xacro(expansion.root):
        expansion = expand_xacro(path, xacro_args, packages)
    elif xacro_args:
        raise InputError("xacro_args: this is plain URDF, which takes no arguments: remove the key")
    root = expansion.root
    if not expansion.missing_packages:
        refuse(_structure_problems(root))
        _replace_quaternions(root)
    meshes = _MeshReader(root, packages)
    problems = [f"the package {name} is missing" for name in expansion.missing_packages]
    problems += meshes.read_collisions()
    if problems:
        raise InputError("\n".join([*dict.fromkeys(problems), packages.advice()]))
    undrawn_links, reasons = meshes.read_visuals()
    if reasons:
        expansion.warnings.append(
            f"a visual mesh is left out, so its link is drawn and measured by its other shapes: {listed(reasons)}."
        )
    return UrdfFile(root, meshes.by_element, undrawn_links, expansion.warnings, meshes.locate)


def _structure_problems(root: Element) -> list[str]:
    """Return a message for each mistake over which MuJoCo's importer would silently lose a link or a shape."""
    links = root.findall("link")
    if not links:
        return ["it has no <link>. If it only defines macros, give the file that calls them"]
    problems = []
    for link in links:
        where = f'<link name="{link.get("name", "")}">'
        for element in link:
            if element.tag not in _LINK_CHILDREN and element.find(".//geometry") is not None:
                problems.append(f"{where}: <{element.tag}> has a shape, but is not <collision> or <visual>: rename it")
        for element in (*link.findall("collision"), *link.findall("visual")):
            shapes = [shape.tag for shape in element.findall("geometry/*")]
            if len(shapes) != 1 or shapes[0] not in _SHAPES:
                problems.append(
                    f"{where}: its <{element.tag}> has {listed(shapes) or 'no shape'}: give it one <geometry> with "
                    f"one of {', '.join(_SHAPES)}"
                )
    for parent in root:
        if parent.tag != "link" and any(each.find("geometry") is not None for each in parent.iter("collision")):
            problems.append(f"<{parent.tag}>: a <collision> shape outside a <link> is not simulated: move it into one")
    children = {child.get("link") for child in root.iterfind("joint/child")}
    roots = [link.get("name", "") for link in links if link.get("name") not in children]
    if len(roots) != 1:
        problems.append(f"its links must form one tree, and its roots are: {listed(roots) or 'none'}. Check its joints")
    return problems


def _replace_quaternions(root: Element) -> None:
    """Rewrite each `<origin quat_xyzw>` of URDF 1.1 as `rpy`, since MuJoCo's importer would ignore it."""
    for part in (*root.iterfind("link"), *root.iterfind("joint")):
        for origin in part.iterfind(".//origin[@quat_xyzw]"):
            where = f'<{part.tag} name="{part.get("name", "")}">'
            if "rpy" in origin.attrib:
                raise InputError(f"{where}: an <origin> has both rpy and quat_xyzw: remove one")
            try:
                quaternion = np.array(origin.attrib.pop("quat_xyzw").split(), float).reshape(4)
                rotation = Rotation.from_quat(np.asarray_chkfinite(quaternion))
            except ValueError:
                raise InputError(f"{where}: its quat_xyzw is not a rotation: give four numbers, not all 0") from None
            with warnings.catch_warnings(action="ignore"):  # At gimbal lock the angles are not unique, but are right.
                origin.set("rpy", " ".join(map(str, rotation.as_euler("xyz").tolist())))


class _MeshReader:
    """Reads the meshes of one description. A file that several links share is read once."""

    def __init__(self, root: Element, packages: PackageSearch) -> None:
        self.by_element: dict[Element, list[TriangleMesh]] = {}
        self._root = root
        self._packages = packages
        self._files: dict[tuple[Path, bool], list[TriangleMesh]] = {}
        compiler = root.find("mujoco/compiler")
        self._mesh_folder = "" if compiler is None else compiler.get("meshdir", "")

    def read_collisions(self) -> list[str]:
        """Read the collision meshes. Return a message for each one that cannot be read."""
        problems = []
        for element in self._root.iterfind("link/collision"):
            try:
                self._read(element)
            except InputError as error:
                problems.append(f"the collision mesh {error}")
        return problems

    def read_visuals(self) -> tuple[set[str], list[str]]:
        """Read the visual meshes, and remove each `<visual>` that fails. Return their links' names, and the reasons."""
        links = set()
        reasons = []
        for link in self._root.iterfind("link"):
            for element in link.findall("visual"):
                try:
                    self._read(element)
                except InputError as error:
                    link.remove(element)
                    links.add(link.get("name", ""))
                    reasons.append(str(error))
        return links, list(dict.fromkeys(reasons))

    def _read(self, element: Element) -> None:
        """Read the mesh of a `<collision>` or a `<visual>`, if it has one."""
        mesh = element.find("geometry/mesh")
        if mesh is None:
            return
        uri = mesh.get("filename", "")
        path = self.locate(uri)
        is_collision = element.tag == "collision"
        key = path, is_collision
        if key not in self._files:
            self._files[key] = read_collision_mesh(path) if is_collision else read_visual_mesh(path)
        scale = scale_of(mesh)
        is_mirrored = np.prod(np.sign(scale)) < 0
        self.by_element[element] = [
            piece._replace(vertices=piece.vertices * scale, faces=piece.faces[:, ::-1] if is_mirrored else piece.faces)
            for piece in self._files[key]
        ]

    def locate(self, uri: str) -> Path:
        """Return the existing file that the URI of a mesh or a texture names."""
        package, _ = split_uri(uri)
        path = self._packages.resolve(uri)
        if path is None and package:
            raise InputError(f"{uri} is missing, as is the package {package}")
        if path is None:
            raise InputError(f"{uri} is not on this machine")
        in_mesh_folder = self._packages.resolve(f"{self._mesh_folder or '.'}/{uri}")
        for candidate in (in_mesh_folder, path):
            if candidate and os.path.isfile(candidate):  # noqa: PTH113 (Path.is_file raises on a very long name)
                return candidate
        raise InputError(f"{uri} is missing (there is no file {path})")


def scale_of(mesh: Element) -> list[float]:
    """Return the three factors of a `<mesh>`'s scale."""
    text = mesh.get("scale", "1 1 1")
    try:
        scale = [float(word) for word in text.split()]
    except ValueError:
        scale = []
    if len(scale) != 3 or not all(1e-9 <= abs(factor) <= 1e9 for factor in scale):
        raise InputError(f'{mesh.get("filename")} has scale="{text:.60}": give three numbers other than 0')
    return scale
