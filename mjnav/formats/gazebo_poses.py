"""Placing the frames of a Gazebo world, by SDFormat's pose semantics and the world's saved state."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import ORIGIN, Pose, read_pose, reference_of
from mjnav.formats.gazebo_frames import SdfFrame
from mjnav.formats.gazebo_states import SavedStates
from mjnav.support.problems import refuse
from mjnav.support.text import listed


class _PoseRule(NamedTuple):
    """How a frame's pose in its parent follows from the poses of other frames in their parents.

    A chain lists nested frames, from the outermost inwards, so that its poses multiply.
    """

    written: Pose
    reference: list[SdfFrame]
    """The chain from the frame's scope to the frame that its pose is relative to."""
    placement: list[SdfFrame]
    """The chain from a model to its placement frame, which is the frame that the written pose positions."""
    link: list[SdfFrame]
    """The chain from a collision's model to its link, if its pose is relative to another frame."""


def world_poses(world: SdfFrame) -> dict[SdfFrame, Pose]:
    """Return the pose in the world of each model, link and collision."""
    in_parent = _poses_in_parents(world)
    states = SavedStates(world.element)
    poses = {world: ORIGIN}
    for frame in world.descendants():
        if frame.parent is None or frame.tag in ("joint", "frame"):
            continue
        saved = None
        if frame.tag != "collision" and not frame.is_merged:
            with frame.named_in_errors():
                saved = states.take_pose(frame.tag, frame.path)
        poses[frame] = saved or poses[frame.parent].place(in_parent[frame])
    return poses


def _poses_in_parents(world: SdfFrame) -> dict[SdfFrame, Pose]:
    rules = _pose_rules(world)
    dependencies = {frame: [*rule.reference, *rule.placement, *rule.link] for frame, rule in rules.items()}
    order = _in_order(dependencies, "have poses that are relative to each other")
    explicit_frames = [frame for frame in rules if frame.tag == "frame"]
    attachments = {frame: frame.scope.matches(frame.element.get("attached_to", "")) for frame in explicit_frames}
    _in_order(attachments, "are attached to each other")

    poses: dict[SdfFrame, Pose] = {}

    def product(chain: list[SdfFrame]) -> Pose:
        pose = ORIGIN
        for frame in chain:
            pose = pose.place(poses[frame])
        return pose

    for frame in order:
        rule = rules[frame]
        pose = product(rule.reference).place(rule.written)
        if rule.placement:
            pose = pose.place(product(rule.placement).inverse())
        if rule.link:
            pose = product(rule.link).inverse().place(pose)
        poses[frame] = pose
    return poses


def _in_order(dependencies: dict[SdfFrame, list[SdfFrame]], relation: str) -> list[SdfFrame]:
    """Return the frames, each after those that it depends on. A cycle is refused, in the words of `relation`."""
    try:
        return list(TopologicalSorter(dependencies).static_order())
    except CycleError as error:
        names = listed([f'"{frame.label}"' for frame in error.args[1][1:]])
        raise InputError(f"the frames {names} {relation}, in a cycle: change one") from None


def _pose_rules(world: SdfFrame) -> dict[SdfFrame, _PoseRule]:
    """Return the rule of every frame. A joint has one only if another pose depends on the joint."""
    rules = {}
    problems = []
    pending = [frame for frame in world.descendants() if frame.tag not in ("world", "joint")]
    seen = set(pending)
    for frame in pending:  # which grows
        try:
            with frame.named_in_errors():
                rule = rules[frame] = _pose_rule(frame)
        except InputError as error:
            problems.append(str(error))
            continue
        joints = {*rule.reference, *rule.placement} - seen
        seen |= joints
        pending += joints
    refuse(list(dict.fromkeys(problems)))
    return rules


def _pose_rule(frame: SdfFrame) -> _PoseRule:
    owner = frame.overridden("pose")
    written = read_pose(owner)
    name = reference_of(owner, "relative_to")
    scope = frame.scope
    # libsdformat does not rewrite a merged collision's `__model__`, which then means the model that it is merged into.
    while frame.tag == "collision" and name == "__model__" and scope.is_merged and scope.scope.tag == "model":
        scope = scope.scope
    reference = scope.find(name) if name else _default_reference(frame)
    outdated = reference_of(owner, "frame")
    if outdated and frame.scope.matches(outdated) != [reference]:
        raise InputError(f'<pose frame="{outdated:.200}">: since SDFormat 1.7 the attribute is relative_to: rename it')
    if reference is frame.parent:
        return _PoseRule(written, [], _placement_chain(frame), [])
    link = _chain(scope, frame.parent) if frame.tag == "collision" and frame.parent else []
    return _PoseRule(written, _chain(scope, reference), _placement_chain(frame), link)


def _default_reference(frame: SdfFrame) -> SdfFrame:
    """Return the frame that a pose without `relative_to` is relative to."""
    assert frame.parent
    if frame.tag == "joint":
        return frame.scope.find(frame.element.findtext("child", "").strip())
    flattened_from = frame.name.rpartition("::")[0]
    if frame.tag in ("link", "model") and f"{flattened_from}::__model__" in frame.scope.members:
        # Versions of libsdformat disagree on whether this pose is relative to the model that was flattened.
        raise InputError(f'the pose of "{frame.name}" is ambiguous in a flattened model: give it a relative_to')
    attached_to = frame.element.get("attached_to")
    if frame.tag == "frame" and attached_to:
        return frame.scope.find(attached_to)
    return frame.parent


def _placement_chain(frame: SdfFrame) -> list[SdfFrame]:
    if frame.tag != "model":
        return []
    name = frame.element.get("placement_frame", "")
    if frame.include is not None and frame.include.find("placement_frame") is not None:
        if frame.include.find("pose") is None:
            raise InputError("its <include> has a <placement_frame> but no <pose>: add one")
        name = frame.include.findtext("placement_frame", "").strip()
    return _chain(frame, frame.find(name)) if name else []


def _chain(scope: SdfFrame, frame: SdfFrame) -> list[SdfFrame]:
    """Return the nested frames that lead from a world or model to a frame in it."""
    if frame is scope:
        return []
    return [*_chain(scope, frame.scope), frame]
