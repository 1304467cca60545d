"""The tree of a Gazebo world's frames, with its includes expanded, and SDFormat's rules for naming a frame."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import read_flag
from mjnav.formats.gazebo_includes import SdfFile
from mjnav.support.problems import errors_in

_CHILD_TAGS = {
    "world": ("model", "joint", "frame"),
    "model": ("model", "joint", "frame", "link"),
    "link": ("collision",),
}
_MAX_DEPTH = 100
_LONGEST_NAME = 1000


@dataclass(eq=False, repr=False)
class SdfFrame:
    """The world, or one instance of a model, link, joint, `<frame>` or collision."""

    tag: str
    name: str
    element: Element
    file: SdfFile
    parent: "SdfFrame | None" = None
    include: Element | None = None
    """The `<include>` that put a model here."""
    is_merged: bool = False
    """Whether this model's contents count as its parent's."""
    path: tuple[str, ...] = ()
    """The names that lead from the world to this frame."""
    children: list["SdfFrame"] = field(default_factory=list)
    members: dict[str, list["SdfFrame"]] = field(default_factory=dict)
    """The frames that a world or a model holds, by name. Gazebo Classic allows a name to be repeated."""

    @property
    def scope(self) -> "SdfFrame":
        """The world or model in which the frames that this one names are looked up."""
        assert self.parent
        return self.parent.scope if self.tag == "collision" else self.parent

    @property
    def label(self) -> str:
        """The name in messages. A model that only wraps an include is not named twice."""
        is_wrapped = self.include is not None and self.include.find("name") is None
        if is_wrapped and self.scope.path and len(self.scope.children) == 1:
            return self.scope.label
        if self.is_merged and self.scope.path:
            return self.scope.label
        return f"{self.scope.label}/{self.name}" if self.scope.path else self.name

    def overridden(self, tag: str) -> Element:
        """Return the element whose child `tag` applies: the `<include>` if it has one, or else the frame's own."""
        if self.include is not None and self.include.find(tag) is not None:
            return self.include
        return self.element

    def descendants(self) -> Iterator["SdfFrame"]:
        """Yield this frame and all those in it, parents first."""
        yield self
        for child in self.children:
            yield from child.descendants()

    def named_in_errors(self) -> AbstractContextManager[None]:
        """Put the name of this frame's model in front of an error, after its file if that is an included one."""
        owner = self if self.tag == "model" or self.scope.tag == "world" else self.scope
        root = self
        while root.parent:
            root = root.parent
        source = "" if owner.file is root.file else f"{owner.file.path}: "
        return errors_in(f'{source}<{owner.tag} name="{owner.label}">')

    def matches(self, name: str) -> list["SdfFrame"]:
        """Return the frames that a name such as `shed::bin::lid` may mean in this world or model."""
        if name == ("world" if self.tag == "world" else "__model__"):
            return [self]
        if name in self.members:
            # Before SDFormat 1.7, a joint could have the name of a link.
            return [frame for frame in self.members[name] if frame.tag != "joint"] or self.members[name]
        frames = []
        for separator in re.finditer("::", name[:_LONGEST_NAME]):  # In a flattened file, a model's name may have one.
            for model in self.members.get(name[: separator.start()], ()):
                frames += model.matches(name[separator.end() :]) if model.tag == "model" else []
        return frames

    def find(self, name: str) -> "SdfFrame":
        """Return the one frame that a name means in this world or model."""
        frames = self.matches(name)
        if not frames:
            raise InputError(f'a pose is relative to "{name:.200}", but its {self.tag} has no such frame: correct it')
        if len(frames) > 1:
            raise InputError(f'a pose is relative to "{name:.200}", but several frames have that name: rename one')
        return frames[0]


def build_frames(file: SdfFile) -> SdfFrame:
    """Return the world's frame, which holds all the others."""
    world = SdfFrame("world", "world", file.top, file)
    _add_children(world, 0)
    return world


def _add_children(parent: SdfFrame, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise InputError("its models are nested too deeply: flatten them")
    for element in parent.element:
        child = _child_frame(parent, element)
        if child is None:
            continue
        child.path = parent.path if child.is_merged else (*parent.path, child.name)
        parent.children.append(child)
        _add_children(child, depth + 1)
        if child.is_merged:
            named = {**child.members, f"_merged__{child.name}__model__": [child]}
        else:
            named = {child.name: [child]}
        for name, frames in named.items():
            parent.members.setdefault(name, []).extend(frames)


def _child_frame(parent: SdfFrame, element: Element) -> SdfFrame | None:
    """Return the frame that a child element defines or includes, if any."""
    if element.tag in _CHILD_TAGS.get(parent.tag, ()):
        return SdfFrame(element.tag, element.get("name", ""), element, parent.file, parent)
    included = parent.file.includes.get(element)
    model = None if included is None else included.root.find("model")
    if included is None or model is None:
        return None
    name = element.findtext("name", "").strip() or model.get("name", "")
    is_merged = read_flag(element.get("merge"), "<include merge>")
    return SdfFrame("model", name, model, included, parent, element, is_merged)


def fixed_frames(world: SdfFrame) -> set[SdfFrame]:
    """Return the frames that physics cannot move: those that are static or kinematic, or are welded to one that is."""
    neighbours = defaultdict(list)
    for frame in world.descendants():
        for other in _welded_to(frame, world):
            neighbours[frame].append(other)
            neighbours[other].append(frame)
    fixed = {world}
    pending = [world]
    while pending:
        reached = set(neighbours[pending.pop()]) - fixed
        fixed |= reached
        pending += reached
    return fixed


def _welded_to(frame: SdfFrame, world: SdfFrame) -> list[SdfFrame]:
    """Return the frames to which this one's own element attaches it rigidly."""
    element = frame.element
    if frame.tag == "frame":
        attached_to = element.get("attached_to")
        return frame.scope.matches(attached_to) if attached_to else [frame.scope]
    if frame.tag == "joint":
        is_fixed = element.get("type", "").strip().lower() == "fixed"
        names = [element.findtext(end, "").strip() for end in (("child", "parent") if is_fixed else ("child",))]
        return [end for name in names for end in ([world] if name == "world" else frame.scope.matches(name))]
    if frame.tag == "link":
        with frame.named_in_errors():
            return [world] if read_flag(element.findtext("kinematic"), "<kinematic>") else []
    if frame.tag != "model":
        return []
    with frame.named_in_errors():
        is_static = read_flag(frame.overridden("static").findtext("static"), "<static>")
    links = [each for each in frame.descendants() if each.tag == "link"]
    if is_static and not frame.is_merged:  # Merging drops a model's <static>.
        return [world, *links]
    own_links = [link for link in links if link.path[:-1] == frame.path]
    return frame.matches(element.get("canonical_link", "")) or (own_links or links)[:1]
