"""The fixed primitives of a Gazebo world, which is written in SDFormat. No other file is opened or fetched."""

import re
from collections import Counter
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.geometry.convex import Convex, pointing
from mjnav.jit import Array
from mjnav.support.text import counted, listed

_MOST_PROBLEMS = 10
_READ = {"model", "state", "include", "population", "frame"}
"""The children of a world that are not simply listed as unused."""


class _Pose(NamedTuple):
    position: Array
    turn: Rotation

    def place(self, child: "_Pose") -> "_Pose":
        return _Pose(self.position + self.turn.apply(child.position), self.turn * child.turn)


_ORIGIN = _Pose(np.zeros(3), Rotation.identity())


def is_sdformat(text: str) -> bool:
    opening = re.sub(r"<!--.*?-->", "", text[:100_000], flags=re.DOTALL)
    return bool(re.match(r"\s*(<[?!][^>]*>\s*)*<(sdf|gazebo)\b", opening))


def read_gazebo_world(text: str, most_shapes: int) -> tuple[list[Convex], list[str]]:
    """Its fixed shapes that can collide, and notes on all else."""
    if (count := text.count("</collision>")) > most_shapes:
        raise InputError(f"it has {count:,} collision shapes, and the limit is {most_shapes:,}: remove some")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}. Mend it there, or save it again from Gazebo") from None
    if len(worlds := root.findall("world")) > 1:
        raise InputError(f"it has {len(worlds)} worlds: keep one")
    world = worlds[0] if worlds else root
    reader = _Reader()
    try:
        reader.read_models(world, world.find("state"), _ORIGIN, "", is_static=False)
    except RecursionError:
        raise InputError("its models are nested too deeply: flatten them") from None
    if problems := reader.problems:
        more = [f"and {len(problems) - _MOST_PROBLEMS} more"] if len(problems) > _MOST_PROBLEMS else []
        raise InputError("\n".join(problems[:_MOST_PROBLEMS] + more))
    return reader.shapes, reader.notes(world)


class _Reader:
    def __init__(self) -> None:
        self.shapes: list[Convex] = []
        self.problems: list[str] = []
        self._moving: list[str] = []

    def read_models(self, parent: Element, state: Element | None, pose: _Pose, path: str, *, is_static: bool) -> None:
        """Gazebo puts a model where the world's saved `state` has it, if it is there."""
        self._refuse_what_is_elsewhere(parent, state)
        states = {} if state is None else {each.get("name"): each for each in state.iterfind("model")}
        for model in parent.iterfind("model"):
            name = path + model.get("name", "")
            try:
                self._read_model(model, states.get(model.get("name")), pose, name, is_static or _is_static(model))
            except InputError as error:
                self.problems.append(f'<model name="{name}">: {error}')

    def _refuse_what_is_elsewhere(self, parent: Element, state: Element | None) -> None:
        for include in parent.iterfind("include"):
            self.problems.append(
                f"<include> of {include.findtext('uri', '').strip()}: mjnav fetches nothing. Save the world from "
                "Gazebo, which writes its models out, or remove the include"
            )
        changes = [] if state is None else [*state.iterfind("insertions/*"), *state.iterfind("deletions/*")]
        for element in [*parent.iterfind("population"), *changes]:
            self.problems.append(f'<{element.tag} name="{element.get("name", "")}">: write its models into the world')

    def _read_model(self, model: Element, state: Element | None, parent: _Pose, name: str, is_static: bool) -> None:
        if model.get("placement_frame"):
            raise InputError("mjnav does not follow a placement_frame: give the model's own pose")
        if state is not None and np.any(_numbers(state, "scale", (1, 1, 1)) != 1):
            raise InputError("its <state> scales it: put its sizes in its geometry, and remove the <scale>")
        pose = _saved_pose(state) or parent.place(_pose_of(model))
        for link in model.iterfind("link"):
            if not is_static:
                self._moving += [name] * (link.find("collision") is not None)
                continue
            saved = [] if state is None else [each for each in state.iterfind("link") if _same_name(each, link)]
            link_pose = (saved and _saved_pose(saved[0])) or pose.place(_pose_of(link))
            for collision in link.iterfind("collision"):
                is_alone = len(model.findall("link/collision")) == 1
                full = name if is_alone else f"{name}/{link.get('name', '')}/{collision.get('name', '')}"
                self.shapes += _shapes_of(full, collision, link_pose.place(_pose_of(collision)))
        self.read_models(model, state, pose, f"{name}/", is_static=is_static)

    def notes(self, world: Element) -> list[str]:
        notes = []
        if self._moving:
            notes.append(
                "models that are not static are left out, and the robot passes through them unreported: "
                f"{listed(list(dict.fromkeys(self._moving)))}."
            )
        others = Counter(f"<{child.tag}>" for child in world if child.tag not in _READ)
        others.update("<visual>" for _ in world.iterfind(".//link/visual"))
        others.update(f"<{child.tag}>" for tag in ("plugin", "sensor") for child in world.iterfind(f"model//{tag}"))
        unused = [tag if count == 1 else counted(count, tag) for tag, count in others.items()]
        return [*notes, f"not used: {', '.join(unused)}."] if unused else notes


def _same_name(one: Element, other: Element) -> bool:
    return one.get("name") == other.get("name")


def _is_static(model: Element) -> bool:
    joints = model.findall("joint")
    is_bolted = any(joint.findtext("parent", "").strip() == "world" for joint in joints)
    is_rigid = all(joint.get("type") == "fixed" for joint in joints)
    return model.findtext("static", "").strip().lower() in ("1", "true") or (is_bolted and is_rigid)


def _numbers(parent: Element, tag: str, default: tuple[float, ...]) -> Array:
    words = parent.findtext(tag, "").split()
    try:
        values = np.array(words or default, float)
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default) or not np.all(np.abs(values) < 1e9):
        raise InputError(f"<{tag}>: write {counted(len(default), 'finite number')}, not {' '.join(words)!r:.60}")
    return values


def _saved_pose(state: Element | None) -> _Pose | None:
    """A state's poses are all in the world's frame."""
    return None if state is None or state.find("pose") is None else _pose_of(state)


def _pose_of(owner: Element) -> _Pose:
    pose = owner.find("pose")
    if pose is None:
        return _ORIGIN
    frame = pose.get("relative_to") or pose.get("frame")
    if frame and (owner.tag, frame) != ("link", "__model__"):
        raise InputError(f'mjnav does not follow a pose that is relative to "{frame}": give it in its parent\'s frame')
    if pose.get("rotation_format") == "quat_xyzw":
        values = _numbers(owner, "pose", (0, 0, 0, 0, 0, 0, 1))
        if np.linalg.norm(values[3:]) < 1e-9:
            raise InputError("<pose>: its quaternion is zero: mend it")
        return _Pose(values[:3], Rotation.from_quat(values[3:]))
    values = _numbers(owner, "pose", (0,) * 6)
    return _Pose(values[:3], Rotation.from_euler("xyz", values[3:], degrees=pose.get("degrees") in ("1", "true")))


def _shapes_of(name: str, collision: Element, pose: _Pose) -> list[Convex]:
    """One, unless its geometry is empty. The defaults are SDFormat's."""
    geometry = collision.find("geometry/*")
    if geometry is None or geometry.tag == "empty":
        return []
    match kind := geometry.tag:
        case "box":
            size = _numbers(geometry, "size", (1, 1, 1)) / 2
        case "sphere":
            size = _numbers(geometry, "radius", (1,))
        case "ellipsoid":
            size = _numbers(geometry, "radii", (1, 1, 1))
        case "cylinder" | "capsule":
            radius = _numbers(geometry, "radius", (1 if kind == "cylinder" else 0.5,))
            size = np.append(radius, _numbers(geometry, "length", (1,)) / 2)
        case "plane":
            normal = _numbers(geometry, "normal", (0, 0, 1))
            if np.linalg.norm(normal) < 1e-9:
                raise InputError("<normal>: it is zero: mend it")
            size = np.empty(0)
            pose = pose.place(_Pose(np.zeros(3), Rotation.from_quat(pointing(normal), scalar_first=True)))
        case _:
            source = f" ({uri.strip()})" if (uri := geometry.findtext("uri")) else ""
            raise InputError(f"its <{kind}>{source} is no primitive: replace it with boxes, cylinders or spheres")
    if np.any(size < 1e-9):
        raise InputError(f"its <{kind}> has no volume: give it a positive size")
    quaternion = pose.turn.as_quat(scalar_first=True)
    return [Convex(name, kind, *(tuple((values + 0.0).tolist()) for values in (pose.position, quaternion, size)))]
