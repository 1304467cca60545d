"""Reading a Gazebo world's file and every file that it includes, each once, and locating their collision meshes."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import outside_plugins, version_of
from mjnav.formats.gazebo_resources import ResourceSearch, model_name_in
from mjnav.formats.gazebo_states import unsupported_states
from mjnav.formats.lenient_xml import parse_xml
from mjnav.support.problems import errors_in, refuse
from mjnav.support.text import read_text

_FRAMES_PER_SHAPE = 10
"""The limit on a world's models, links, joints and frames is this many times the limit on its shapes."""
_FRAME_TAGS = ("model", "link", "joint", "frame", "include")
_BUILT_IN = {
    "sun": "<sdf><light/></sdf>",
    "ground_plane": (
        '<sdf><model name="ground_plane"><static>true</static><link name="link"><collision name="collision">'
        "<geometry><plane/></geometry></collision></link></model></sdf>"
    ),
}
"""The models that need no file."""


@dataclass(eq=False)
class SdfFile:
    """A parsed SDFormat file, with what its URIs name. None stands for what is missing."""

    path: Path
    root: Element
    includes: dict[Element, "SdfFile | None"] = field(default_factory=dict)
    """The file that each `<include>` names."""
    meshes: dict[Element, Path | None] = field(default_factory=dict)
    """The file that the `<mesh>` of each collision names."""
    shape_count: int = 0
    """The number of collision shapes, with every include expanded."""
    frame_count: int = 0
    """The number of models, links, joints and frames, with every include expanded."""

    @property
    def top(self) -> Element:
        """The `<world>`, or the root element if there is none."""
        return next(self.root.iterfind("world"), self.root)

    def scopes(self) -> list[Element]:
        """Return `top`, and the file's own models at any depth."""
        scopes = [self.top]
        for scope in scopes:  # which grows
            scopes += scope.findall("model")
        return scopes

    def collisions(self) -> list[Element]:
        """Return the collisions of the links of the file's own models."""
        return [collision for model in self.scopes()[1:] for collision in model.iterfind("link/collision")]


def uri_of(element: Element) -> str:
    """Return the URI of an `<include>` or a `<mesh>`."""
    uri = element.findtext("uri", "").strip().rstrip("/")
    if not uri:
        raise InputError(f"<{element.tag}> has no <uri>: add one")
    return uri


def read_sdf_files(
    path: Path, text: str, search: ResourceSearch, ignore_missing: Sequence[str], max_shapes: int
) -> list[SdfFile]:
    """Return the world's file, followed by the files that it includes. Refuse all that are missing in one error."""
    reader = _IncludeReader(search, max_shapes)
    world = reader.read(path, text)
    # A model's URI also covers the files in that model.
    missing = [uri for uri in reader.missing if not f"{uri}/".startswith(tuple(f"{each}/" for each in ignore_missing))]
    if missing:
        raise InputError(search.missing_message(missing))
    return [world, *reader.included.values()]


class _IncludeReader:
    """Reads files depth first. Sizes are added up without expanding anything, so a huge world is refused at once."""

    def __init__(self, search: ResourceSearch, max_shapes: int) -> None:
        self._search = search
        self._max_shapes = max_shapes
        self._open_files: list[Path] = []
        self._found: dict[tuple[str, Path, str], Path | None] = {}
        self.included: dict[Path, SdfFile] = {}
        self.missing: dict[str, None] = {}
        """The URIs that name nothing on this machine, in order."""

    def read(self, path: Path, text: str) -> SdfFile:
        """Parse a file, and read the files that it includes."""
        self._check_size(text.count("</collision>"), 0)  # before the cost of parsing
        file = SdfFile(path, parse_xml(text))
        refuse([*_unsupported_elements(file), *unsupported_states(file.root)])
        _upgrade_poses(file.root)
        self._open_files.append(_identity(path))
        for scope in file.scopes():
            file.frame_count += sum(child.tag in _FRAME_TAGS for child in scope)
            for include in scope.iterfind("include"):
                included = file.includes[include] = self._include(include, path)
                if included:
                    file.shape_count += included.shape_count
                    file.frame_count += included.frame_count
        self._open_files.pop()
        for collision in file.collisions():
            file.shape_count += max(len(collision.findall("geometry/*")) - len(collision.findall("*/polyline")), 1)
            for mesh in collision.iterfind("geometry/mesh"):
                file.meshes[mesh] = self._find(mesh, path)
                if file.meshes[mesh] is None:
                    self.missing[uri_of(mesh)] = None
        self._check_size(file.shape_count, file.frame_count)
        return file

    def _find(self, element: Element, referrer: Path) -> Path | None:
        uri = uri_of(element)
        key = uri, referrer.parent, element.tag
        if key not in self._found:
            self._found[key] = self._search.find(uri, referrer, is_model=element.tag == "include")
        return self._found[key]

    def _include(self, include: Element, referrer: Path) -> SdfFile | None:
        uri = uri_of(include)
        path = self._find(include, referrer)
        if path is None:
            built_in = _BUILT_IN.get(model_name_in(uri).lower().replace(" ", "_"))
            if built_in:
                return SdfFile(referrer, parse_xml(built_in), shape_count=built_in.count("</collision>"))
            self.missing[uri] = None
            return None
        key = _identity(path)
        if key in self._open_files:
            cycle = " -> ".join(map(str, [*self._open_files[self._open_files.index(key) :], key]))
            raise InputError(f"<include> of {uri}: the includes form a cycle ({cycle}): remove one of them")
        if key not in self.included:
            with errors_in(path):
                self.included[key] = self.read(path, read_text(path))
                _check_includable(self.included[key].root)
        return self.included[key]

    def _check_size(self, shapes: int, frames: int) -> None:
        limit = self._max_shapes
        if shapes > limit:
            raise InputError(f"it has {shapes:,} collision shapes, and the limit is {limit:,}: remove some")
        if frames > _FRAMES_PER_SHAPE * limit:
            raise InputError(
                f"with its includes it has {frames:,} models, links, joints and frames, and the limit is "
                f"{_FRAMES_PER_SHAPE * limit:,}: remove some"
            )


def _identity(path: Path) -> Path:
    """Return one path for all the ways to reach a file through its folders."""
    return Path(os.path.realpath(path.parent)) / path.name


def _check_includable(root: Element) -> None:
    if root.tag == "robot":
        raise InputError("an included URDF file is not read: convert it with `gz sdf -p`, or remove the include")
    contents = [child.tag for child in root if child.tag in ("model", "actor", "light", "world", "include")]
    if contents not in (["model"], ["actor"], ["light"]):
        raise InputError("an included file must hold one <model>, <actor> or <light>, and nothing else")


def _upgrade_poses(root: Element) -> None:
    """Rename `<pose frame>` to `<pose relative_to>` in a file older than SDFormat 1.7, as libsdformat does."""
    if version_of(root) < (1, 7):
        for pose in root.iter("pose"):
            if pose.get("frame") and not pose.get("relative_to"):
                pose.set("relative_to", pose.attrib.pop("frame"))


def _unsupported_elements(file: SdfFile) -> Iterator[str]:
    """Yield a message for each element that may add or move solids in a way that is not read."""
    worlds = file.root.findall("world")
    if len(worlds) > 1:
        yield f"it has {len(worlds)} worlds: keep one"
        return
    includes = {include for scope in file.scopes() for include in scope.iterfind("include")}
    for element in outside_plugins(file.root):
        prefix, _, tag = element.tag.rpartition(":")
        if prefix == "xacro":
            yield f"<{element.tag}>: macros are not expanded: run xacro on the file first"
        elif tag.lower() == "include" and element not in includes:
            yield f"<{element.tag}>: only an <include> directly in the <world> or in a <model> is read: move it there"
        elif element.tag == "experimental:params":
            yield "<experimental:params>: changes to an included model are not applied: make them in a copy of it"
        elif element.tag == "population":
            yield "<population>: write its models into the world, and remove it"
        elif element.tag == "origin" and element.get("pose"):
            yield "<origin pose=...>: this is SDFormat 1.0: convert the file with `gz sdf`"
