"""Reading the fixed primitive shapes of a Gazebo world, written in SDFormat. No other file is opened or fetched.

Every `<collision>` becomes an obstacle, is reported as unchecked, or makes the file be refused.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import ORIGIN, Pose, read_flag, read_numbers, read_pose, read_shapes
from mjnav.formats.lenient_xml import parse_xml
from mjnav.geometry.convex import Convex
from mjnav.support.problems import errors_in, refuse
from mjnav.support.text import listed

_StateKey = tuple[str, str]
"""The tag "model" or "link", and a scoped name such as `shed::bin`."""
_WORLD = "world"
_STANDARD_PLUGIN = re.compile(
    r"(lib)?(gz|ignition)\W+(sim|gazebo)\d*\W+(systems::)?"
    r"(physics|scene-?broadcaster|user-?commands|sensors|contact)(-system)?(\.so)?",
    re.IGNORECASE,
)
"""The name or the file of a plugin that only runs Gazebo itself, such as `gz::sim::systems::Physics`."""


def is_sdformat(text: str) -> bool:
    """Return whether the text's root element is that of a Gazebo file."""
    opening = re.sub(r"<!--.*?-->", "", text[:100_000], flags=re.DOTALL)
    return bool(re.match(r"\s*(<[?!][^>]*>\s*)*<(sdf|gazebo)\b", opening))


def read_gazebo_world(text: str, max_shapes: int) -> tuple[list[Convex], list[str], list[str]]:
    """Return the fixed shapes that can collide, warnings, and the names of the solids that are left out."""
    count = text.count("</collision>")
    if count > max_shapes:
        raise InputError(f"it has {count:,} collision shapes, and the limit is {max_shapes:,}: remove some")
    root = parse_xml(text)
    worlds = root.findall("world")
    if len(worlds) > 1:
        raise InputError(f"it has {len(worlds)} worlds: keep one")
    world = worlds[0] if worlds else root
    refuse(list(_unsupported_elements(root)))
    try:
        reader = _ModelReader(_frames_fixed_to_world(world), world.find("state"))
        reader.read_models(world, ORIGIN, ())
        misplaced = _misplaced_collisions(root, world)
    except RecursionError:
        raise InputError("its models are nested too deeply: flatten them") from None
    refuse(reader.problems)

    actors = [f'actor "{actor.get("name", "")}"' for actor in root.iter("actor")]
    messages = {
        "movable solids are not checked for collision: {}. Make a model <static> to have it checked.": reader.movable,
        "actors are not checked for collision: {}. Give their paths in the scenario, as moving obstacles.": actors,
        "shapes that are not in a <link> of one of the world's models are not checked for collision: {}.": misplaced,
        "links with a <visual> but no <collision> are not obstacles: {}.": reader.visual_only,
        "plugins are not run, so nothing that they move or create is checked: {}.": _custom_plugins(world),
    }
    warnings = [message.format(listed(names)) for message, names in messages.items() if names]
    return reader.shapes, warnings, [*reader.movable, *actors, *misplaced]


def _outside_plugins(root: Element) -> Iterator[Element]:
    """Yield every element except the contents of plugins, which may be any XML."""
    pending = [root]
    while pending:
        element = pending.pop()
        yield element
        if element.tag != "plugin":
            pending += reversed(element)


def _unsupported_elements(root: Element) -> Iterator[str]:
    """Yield a message for each element that may add or move solids in a way that is not read."""
    if len(root.findall("world/state")) > 1:
        yield "it has more than one <state>: keep one"
    for element in _outside_plugins(root):
        prefix, _, tag = element.tag.rpartition(":")
        if prefix == "xacro":
            yield f"<{element.tag}>: macros are not expanded: run xacro on the file first"
        elif tag.lower() == "include":
            yield (
                f"<include> of {element.findtext('uri', '').strip()}: mjnav fetches nothing. Save the world from "
                "Gazebo, which writes its models out, or remove the include"
            )
        elif element.tag == "population" or (element.tag in ("insertions", "deletions") and len(element)):
            yield f"<{element.tag}>: write its models into the world, and remove it"
        elif element.tag == "origin" and element.get("pose"):
            yield "<origin pose=...>: this is SDFormat 1.0: convert the file with `gz sdf`"


def _misplaced_collisions(root: Element, world: Element) -> list[str]:
    """Return the names of collision shapes in places where SDFormat allows none, such as outside the world."""
    accounted_for = {collision for actor in root.iter("actor") for collision in actor.iter("collision")}
    for model, _ in _nested_models(world, ""):
        accounted_for.update(model.iterfind("link/collision"))
    collisions = [element for element in _outside_plugins(root) if element.tag.lower() == "collision"]
    # In a contact sensor or a saved state, a <collision> only refers to a shape.
    with_geometry = [each for each in collisions if any(child.tag.lower() == "geometry" for child in each)]
    return [f'collision "{each.get("name", "")}"' for each in with_geometry if each not in accounted_for]


def _custom_plugins(world: Element) -> list[str]:
    """Return the names of the world's and the models' plugins, except for those that only run Gazebo itself."""
    plugins = [*world.iterfind("plugin"), *world.iterfind(".//model/plugin")]
    names = []
    for plugin in plugins:
        name = plugin.get("name", "")
        file = plugin.get("filename", "")
        if not (_STANDARD_PLUGIN.fullmatch(name) or _STANDARD_PLUGIN.fullmatch(file)):
            names.append(name or file)
    return list(dict.fromkeys(names))


def _nested_models(parent: Element, scope: str) -> Iterator[tuple[Element, str]]:
    """Yield each model under `parent`, at any depth, with its scoped name such as `shed::bin`."""
    for model in parent.iterfind("model"):
        name = scope + model.get("name", "")
        yield model, name
        yield from _nested_models(model, f"{name}::")


def _frames_fixed_to_world(world: Element) -> set[str]:
    """Return the scoped names of the links and frames that are static, or are welded to something static."""
    welds = list(_welds_in(world, ""))
    for model, name in _nested_models(world, ""):
        scope = f"{name}::"
        welds += _welds_in(model, scope)
        parts = [*model.iterfind("link"), *model.iterfind("model")]
        if parts:
            welds.append((name, scope + (model.get("canonical_link") or parts[0].get("name", ""))))
        welds += [(_WORLD, frame) for frame in _static_frames(model, name)]
    neighbours = defaultdict(set)
    for first, second in welds:
        neighbours[first].add(second)
        neighbours[second].add(first)
    fixed = {_WORLD}
    pending = [_WORLD]
    while pending:
        reached = neighbours[pending.pop()] - fixed
        fixed |= reached
        pending += reached
    return fixed


def _welds_in(parent: Element, scope: str) -> Iterator[tuple[str, str]]:
    """Yield pairs of frames that a fixed joint or a `<frame>` of a world or model attaches to each other."""

    def scoped(name: str) -> str:
        if name in ("", "__model__"):
            return scope.removesuffix("::") or _WORLD
        return _WORLD if name == _WORLD else scope + name.removesuffix("::__model__")

    for joint in filter(_is_fixed_joint, parent.iterfind("joint")):
        yield scoped(joint.findtext("parent", "").strip()), scoped(joint.findtext("child", "").strip())
    for frame in parent.iterfind("frame"):
        yield scoped(frame.get("name", "")), scoped(frame.get("attached_to", ""))


def _is_fixed_joint(joint: Element) -> bool:
    return joint.get("type", "").strip().lower() == "fixed"


def _static_frames(model: Element, name: str) -> Iterator[str]:
    """Yield the scoped names of the links that a model declares to be unmoved by physics, in nested models too."""
    joints = model.findall("joint")
    is_anchored = any(joint.findtext("parent", "").strip() == _WORLD for joint in joints)
    with errors_in(f'<model name="{name}">'):
        is_static = read_flag(model.findtext("static"), "<static>")
        links = [link for link in model.iterfind("link") if read_flag(link.findtext("kinematic"), "<kinematic>")]
    yield from (f"{name}::{link.get('name', '')}" for link in links)
    if is_static or (is_anchored and all(map(_is_fixed_joint, joints))):
        for owner, scope in [(model, name), *_nested_models(model, f"{name}::")]:
            yield from (f"{scope}::{link.get('name', '')}" for link in owner.iterfind("link"))


class _ModelReader:
    """Places every model, and collects the shapes of the links that are fixed to the world."""

    def __init__(self, fixed_frames: set[str], state: Element | None) -> None:
        self._fixed_frames = fixed_frames
        self._states = {} if state is None else dict(_saved_states(state, ()))
        self._used_states: set[_StateKey] = set()
        self.shapes: list[Convex] = []
        self.problems: list[str] = []
        self.movable: list[str] = []
        self.visual_only: list[str] = []

    def read_models(self, parent: Element, pose: Pose, path: tuple[str, ...]) -> None:
        """Read the models in a world or a model, which has this pose in the world and this path of names."""
        for model in parent.iterfind("model"):
            name = model.get("name", "")
            try:
                self._read_model(model, pose, (*path, name))
            except InputError as error:
                self.problems.append(f'<model name="{"/".join((*path, name))}">: {error}')

    def _take_state(self, tag: str, path: tuple[str, ...]) -> Element | None:
        """Return the saved state of a model or a link, which overrules its pose. None if it has none."""
        key = tag, "::".join(path)
        if key not in self._states:
            return None
        if key in self._used_states:
            raise InputError(f'two {tag}s are named "{path[-1]}", so its <state> is ambiguous: rename one')
        self._used_states.add(key)
        return self._states[key]

    def _read_model(self, model: Element, parent_pose: Pose, path: tuple[str, ...]) -> None:
        state = self._take_state("model", path)
        if model.get("placement_frame"):
            raise InputError("mjnav does not follow a placement_frame: give the model's own pose")
        if state is not None and np.any(read_numbers(state, "scale", (1, 1, 1)) != 1):
            raise InputError("its <state> scales it: put its sizes in its geometry, and remove the <scale>")
        parent_frame = _WORLD if len(path) == 1 else "__model__"
        pose = _saved_pose(state) or parent_pose.place(read_pose(model, parent_frame))
        name = "/".join(path)
        links = model.findall("link[collision]")
        fixed = [link for link in links if "::".join((*path, link.get("name", ""))) in self._fixed_frames]
        if fixed:
            self.movable += [f'link "{name}/{link.get("name", "")}"' for link in links if link not in fixed]
        elif links:
            self.movable.append(f'model "{name}"')
        visual_only = [link for link in model.iterfind("link[visual]") if link not in links]
        self.visual_only += [f"{name}/{link.get('name', '')}" for link in visual_only]

        has_one_shape = len(model.findall("link/collision")) == 1
        for link in fixed:
            link_name = link.get("name", "")
            link_state = self._take_state("link", (*path, link_name))
            link_pose = _saved_pose(link_state) or pose.place(read_pose(link, "__model__"))
            for collision in link.iterfind("collision"):
                shape_name = name if has_one_shape else f"{name}/{link_name}/{collision.get('name', '')}"
                self.shapes += read_shapes(shape_name, collision, link_pose.place(read_pose(collision, link_name)))
        self.read_models(model, pose, path)


def _saved_states(parent: Element, scope: tuple[str, ...]) -> Iterator[tuple[_StateKey, Element]]:
    """Yield the saved state of each model and link under `parent`, whose own path of names is `scope`."""
    for state in parent:
        tag = state.tag.removesuffix("_state")  # SDFormat 1.12 has <model_state> and <link_state>
        if tag in ("model", "link"):
            path = _full_path(scope, state.get("name", ""))
            yield (tag, "::".join(path)), state
            yield from _saved_states(state, path)


def _full_path(scope: tuple[str, ...], name: str) -> tuple[str, ...]:
    """Join a scope and a name in it. Some versions of Gazebo repeat the end of the scope in the name."""
    parts = tuple(name.split("::"))
    for repeated in range(min(len(scope), len(parts) - 1), 0, -1):
        if parts[:repeated] == scope[-repeated:]:
            return scope + parts[repeated:]
    return scope + parts


def _saved_pose(state: Element | None) -> Pose | None:
    """Return the pose in a saved state, if it has one. Such poses are all in the world frame."""
    if state is None or state.find("pose") is None:
        return None
    return read_pose(state, _WORLD)
