"""The `<state>` that Gazebo saves in a world. It overrules the poses of models and links."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import Pose, outside_plugins, read_numbers, read_pose, reference_of

_StateKey = tuple[str, str]
"""The tag "model" or "link", and a scoped name such as `shed::bin`."""


class SavedStates:
    """The saved poses of one world's models and links."""

    def __init__(self, world: Element) -> None:
        self._states = {key: each for state in world.iterfind("state") for key, each in _states_under(state, ())}
        self._taken: set[_StateKey] = set()

    def take_pose(self, tag: str, path: tuple[str, ...]) -> Pose | None:
        """Return the saved pose in the world of the "model" or "link" with this path of names, if it has one."""
        key = tag, "::".join(path)
        if key not in self._states:
            return None
        if key in self._taken:
            raise InputError(f'two {tag}s are named "{path[-1]}", so its <state> is ambiguous: rename one')
        self._taken.add(key)
        state = self._states[key]
        if np.any(read_numbers(state, "scale", (1, 1, 1)) != 1):
            raise InputError("its <state> scales it: put its sizes in its geometry, and remove the <scale>")
        reference = reference_of(state, "relative_to") or reference_of(state, "frame")
        if reference not in ("", "world"):
            raise InputError(f'its <state> has a pose relative to "{reference}": give it in the world frame')
        return None if state.find("pose") is None else read_pose(state)


def unsupported_states(root: Element) -> Iterator[str]:
    """Yield a message for each state that may add or move solids in a way that is not read."""
    states = root.findall("world/state")
    if len(states) > 1:
        yield "it has more than one <state>: keep one"
    in_world_state = {element for state in states for element in state.iter()}
    for element in outside_plugins(root):
        if element.tag in ("insertions", "deletions") and len(element):
            yield f"<{element.tag}>: write its models into the world, and remove it"
        is_model_state = element.tag == "model_state"
        if is_model_state and element not in in_world_state and element.find(".//pose") is not None:
            yield "<model_state>: poses are read only from the world's <state>: move them there"
        if is_model_state or element in in_world_state:
            yield from _displaced_joints(element)


def _displaced_joints(state: Element) -> Iterator[str]:
    """Yield a message for each joint that a state moves, unless the state also says where that puts the links."""
    if any(_kind_of(child) == "link" and child.find("pose") is not None for child in state):
        return
    for joint in state:
        if _kind_of(joint) == "joint":
            positions = [each for each in joint.iter() if each.tag in ("angle", "position")]
            if any((each.text or "").strip().strip("+-0.") for each in positions):
                yield f'the state of joint "{joint.get("name", "")}" is not applied: give its links a pose instead'


def _kind_of(state: Element) -> str:
    return state.tag.removesuffix("_state")  # SDFormat 1.12 has <model_state>, <link_state> and <joint_state>


def _states_under(parent: Element, scope: tuple[str, ...]) -> Iterator[tuple[_StateKey, Element]]:
    """Yield the saved state of each model and link under `parent`, whose own path of names is `scope`."""
    for state in parent:
        if _kind_of(state) in ("model", "link"):
            path = _full_path(scope, state.get("name", ""))
            yield (_kind_of(state), "::".join(path)), state
            yield from _states_under(state, path)


def _full_path(scope: tuple[str, ...], name: str) -> tuple[str, ...]:
    """Join a scope and a name in it. Some versions of Gazebo repeat the end of the scope in the name."""
    parts = tuple(name.split("::"))
    for repeated in range(min(len(scope), len(parts) - 1), 0, -1):
        if parts[:repeated] == scope[-repeated:]:
            return scope + parts[repeated:]
    return scope + parts
