"""Stamped poses from ROS messages, and the tree of frames that `tf` messages describe."""

import array
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.formats.logs.robot_log import MAX_SAMPLES, unit_attitudes
from mjnav.jit import Array

BASE_FRAMES = ("base_footprint", "base_link")
"""The usual names of a robot's own frame, the preferred one first."""
_LONGEST_REORDERING = 0.5
"""Messages may arrive out of order by this much (s). A longer step back is a reset of the clock."""
_STALE_AFTER = 3.0
"""A moving transform is out of date this long (s) from its nearest message."""


class StampedPoses(NamedTuple):
    """The poses of one frame in another, in order of time. Times are counted from the start of the bag."""

    stamps: Array
    """(poses,): when each pose was measured (s)."""
    receipts: Array
    """(poses,): when each message was recorded (s)."""
    positions: Array
    """(poses, 3), in metres."""
    attitudes: Array
    """(poses, 4): unit quaternions, scalar first, with no change of sign."""

    def applied_to(self, inner: "StampedPoses") -> "StampedPoses":
        """Return poses that are given in this transform's child frame, in its parent frame."""

        def interpolated(values: Array) -> Array:
            return np.column_stack([np.interp(inner.stamps, self.stamps, column) for column in values.T])

        rotations = Rotation.from_quat(interpolated(self.attitudes), scalar_first=True)
        attitudes = (rotations * Rotation.from_quat(inner.attitudes, scalar_first=True)).as_quat(scalar_first=True)
        positions = interpolated(self.positions) + rotations.apply(inner.positions)
        return inner._replace(positions=positions, attitudes=unit_attitudes(attitudes, inner.stamps))

    @property
    def moves(self) -> bool:
        """Whether the child frame ever moves or turns in its parent's horizontal plane."""
        return bool(np.ptp(self.positions[:, :2], axis=0).any() or np.ptp(self.attitudes[:, 3]) > 0.01)

    def is_stale_at_any(self, stamps: Array) -> bool:
        """Return whether any of these times (s) is far from every message of a moving transform."""
        after = np.searchsorted(self.stamps, stamps).clip(1, len(self.stamps) - 1)
        ages = np.minimum(np.abs(stamps - self.stamps[after - 1]), np.abs(stamps - self.stamps[after]))
        return len(self.stamps) > 1 and bool(ages.max() > _STALE_AFTER)


class PoseBuffer:
    """Collects the poses of one topic or one transform, in 72 bytes each. `name` is for error messages."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._numbers = array.array("d")

    def add(self, stamp: float, receipt: float, point: Any, quaternion: Any) -> None:
        """Append a pose, from the fields of a ROS message."""
        self._numbers.extend((stamp, receipt, point.x, point.y, point.z))
        self._numbers.extend((quaternion.w, quaternion.x, quaternion.y, quaternion.z))
        if len(self._numbers) > 9 * MAX_SAMPLES:
            raise InputError(f"{self._name} is past the limit of {MAX_SAMPLES:,} messages: split the bag")

    def poses(self) -> StampedPoses:
        """Return the poses in order of time. Refuse any that is not finite, and a clock that was reset."""
        rows = in_time_order(self._name, np.frombuffer(self._numbers).reshape(-1, 9))
        if not rows[:, 5:].any():
            raise InputError(f"{self._name} has no orientation, since its quaternions are all zero: choose another")
        return StampedPoses(rows[:, 0], rows[:, 1], rows[:, 2:5], unit_attitudes(rows[:, 5:], rows[:, 1]))


def in_time_order(name: str, rows: Array) -> Array:
    """Return messages sorted by stamp. Each of the `rows` starts with its stamp and its receipt (s).

    If the stamps never change, they were not set, and the receipts replace them.
    """
    if len(rows) and np.ptp(rows[:, 0]) == 0:
        rows[:, 0] = rows[:, 1]
    not_finite = np.flatnonzero(~np.isfinite(rows).all(axis=1))
    if len(not_finite):
        raise InputError(
            f"{name} has NaN or infinity, {rows[not_finite[0], 1]:.6g} s into the bag: "
            "filter such messages out, or choose another topic with --topic"
        )
    steps_back = np.maximum.accumulate(rows[:, 0]) - rows[:, 0]
    resets = np.flatnonzero(steps_back > _LONGEST_REORDERING)
    if len(resets):
        raise InputError(
            f"time runs backwards on {name}, by {steps_back[resets[0]]:.4g} s, {rows[resets[0], 1]:.6g} s into the "
            "bag: split the bag where its clock was reset"
        )
    return rows[np.argsort(rows[:, 0], kind="stable")]


def frame_name(text: str) -> str:
    """Return a frame's name without the leading slash that ROS 1 allows."""
    return text.lstrip("/")


class FrameTree:
    """The transforms in a bag: each frame's pose in its parent frame, over time."""

    def __init__(self) -> None:
        self._parents: dict[str, set[str]] = {}
        self._buffers: dict[str, PoseBuffer] = {}

    @property
    def frames(self) -> list[str]:
        """The frames that have a parent."""
        return sorted(self._parents)

    def add(self, transform: Any, stamp: float, receipt: float, *, is_static: bool) -> None:
        """Take one `TransformStamped`. A static one replaces the one before."""
        child = frame_name(transform.child_frame_id)
        self._parents.setdefault(child, set()).add(frame_name(transform.header.frame_id))
        if is_static or child not in self._buffers:
            self._buffers[child] = PoseBuffer(f"the transform to {child}")
        self._buffers[child].add(stamp, receipt, transform.transform.translation, transform.transform.rotation)

    def ancestry(self, frame: str) -> list[str]:
        """Return the frame, its parent, and so on up to the root of its tree."""
        frames = [frame]
        while frames[-1] in self._parents:
            parent, *others = sorted(self._parents[frames[-1]])
            if others or parent in frames:
                raise InputError(
                    f"tf is not a tree, since {frames[-1]} has several parents or is its own ancestor: "
                    "choose a topic in the map's frame with --topic pose=NAME"
                )
            frames.append(parent)
        return frames

    def poses_along(self, frames: list[str], inner: StampedPoses | None = None) -> tuple[StampedPoses, list[str]]:
        """Return poses in the last of `frames`, which are an ancestry, and the frames whose transforms were stale.

        The poses are `inner`, which are given in the first frame. Without them they are the first frame's own, at the
        times of the first transform that moves. A later one only corrects those poses, and must not fill their gaps.
        """
        links = {frame: self._buffers[frame].poses() for frame in frames[:-1]}
        if inner is None:
            fastest = max(links.values(), key=lambda link: len(link.stamps))
            motion = next((link for link in links.values() if link.moves), fastest)
            identity = np.tile([1.0, 0.0, 0.0, 0.0], (len(motion.stamps), 1))
            inner = motion._replace(positions=np.zeros_like(motion.positions), attitudes=identity)
        for link in links.values():
            inner = link.applied_to(inner)
        return inner, [frame for frame, link in links.items() if link.is_stale_at_any(inner.stamps)]
