"""A log's poses as the states and the segments that a plant would give."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mjnav.formats.logs import RobotLog
from mjnav.jit import Array
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.rollout.segments import (
    ATTITUDE,
    SPIN,
    TERMS,
    Segments,
    empty_segments,
    initial_plant_state,
    joint_position_columns,
)
from mjnav.setup.prepare import Setup

_VELOCITY_WINDOW = 0.2
"""A velocity is estimated from the poses this long (s) before and after, which evens out their noise."""


class LoggedPath:
    """The motion of all the robots, from pose to pose.

    Attributes:
        times: (poses,), in seconds.
        positions: (poses, robots, dimension), in metres.
        velocities: The same shape, in m/s.
        breaks: The index of the last pose before each gap or jump. Nothing is known of the motion there.
    """

    def __init__(self, setup: Setup, logs: Sequence[RobotLog]) -> None:
        dimension = setup.scenario.dimension
        first = logs[0]
        self.setup = setup
        self.logs = logs
        self.times = first.times
        self.positions = np.stack([log.positions[:, :dimension] for log in logs], axis=1)
        self.jumps = first.jumps[:0] if first.simulated else first.jumps
        self.breaks = np.union1d(first.gaps, self.jumps)
        self._has_velocities = all("velocity" in log.simulated for log in logs)
        if self._has_velocities:
            self.velocities = np.stack([log.simulated["velocity"][:, :dimension] for log in logs], axis=1)
        else:
            self.velocities = self._estimated_velocities()
        self._state_at_rest = initial_plant_state(setup)

    def _estimated_velocities(self) -> Array:
        """Return central differences of the positions (m/s), none of which spans a break."""
        indices = np.arange(len(self.times))
        stretch = np.searchsorted(self.breaks, indices)
        before = np.searchsorted(self.times, self.times - _VELOCITY_WINDOW).clip(max=indices - 1)
        after = (np.searchsorted(self.times, self.times + _VELOCITY_WINDOW, "right") - 1).clip(min=indices + 1)
        before = np.maximum(before, np.append(0, self.breaks + 1)[stretch])
        after = np.minimum(after, np.append(self.breaks, indices[-1])[stretch])
        spans = (self.times[after] - self.times[before]).clip(min=1e-9)
        return (self.positions[after] - self.positions[before]) / spans[:, None, None]

    def end_gaps(self, end: float) -> Array:
        """Return for how long (s) the motion is unknown before the first pose, and after the last if that is judged."""
        return self.logs[0].end_gaps * [True, end >= self.times[-1]]

    def has_joint_positions(self, robot: int) -> bool:
        """Return whether the log gives the joints of a vehicle. If not, they are taken to be at rest."""
        logged = self.logs[robot].simulated.get("joint_position")
        return logged is not None and logged.shape[1] >= self.setup.vehicles[robot].model.tracked_positions

    def states(self, indices: Array) -> Array:
        """Return the plant's states (indices, robots, columns) at these poses."""
        dimension = self.positions.shape[2]
        states = np.repeat(self._state_at_rest[None], len(indices), axis=0)
        states[..., POSITION : POSITION + dimension] = self.positions[indices]
        states[..., VELOCITY : VELOCITY + dimension] = self.velocities[indices]
        for robot, vehicle in enumerate(self.setup.vehicles):
            log = self.logs[robot]
            if log.attitudes is not None:
                states[:, robot, ATTITUDE:SPIN] = log.attitudes[indices]
            if self.has_joint_positions(robot):
                joints = log.simulated["joint_position"][indices, : vehicle.model.tracked_positions]
                states[:, robot, joint_position_columns(vehicle)] = joints
        return states

    def batches(self) -> Iterator[Segments]:
        """Yield the segments between the poses, in order. No segment spans a break."""
        size = len(empty_segments(self.setup).start)
        for last_before, last in itertools.pairwise([-1, *self.breaks.tolist(), len(self.times) - 1]):
            first = last_before + 1
            # A search takes a segment's start as already measured, so the first pose gets a segment of no duration.
            yield self._segments(np.array([first, first]))
            for begin in range(first, last, size):
                yield self._segments(np.arange(begin, min(begin + size, last) + 1))

    def state_at(self, time: float) -> Array:
        """Return the state (robots, columns) at a time (s), which must not be within a break."""
        after = int(np.searchsorted(self.times, time).clip(1, len(self.times) - 1))
        segment = self._segments(np.array([after - 1, after]))
        fraction = (time - segment.start[0]) / (segment.end[0] - segment.start[0])
        return segment.coefficients[0] @ fraction ** np.arange(TERMS)

    def _segments(self, indices: Array) -> Segments:
        """Return straight lines between consecutive poses, or cubics for spheres whose velocities were logged."""
        states = self.states(indices)
        times = self.times[indices]
        coefficients = np.zeros((len(indices) - 1, *states.shape[1:], TERMS))
        coefficients[..., 0] = states[:-1]
        coefficients[..., 1] = np.diff(states, axis=0)
        if self._has_velocities and not self.setup.body.footprint:
            path = coefficients[:, :, POSITION : POSITION + 3]
            chords = path[..., 1].copy()
            spans = np.diff(times)[:, None, None]
            leaving = spans * states[:-1, :, VELOCITY : VELOCITY + 3]
            arriving = spans * states[1:, :, VELOCITY : VELOCITY + 3]
            path[..., 1] = leaving
            path[..., 2] = 3 * chords - 2 * leaving - arriving
            path[..., 3] = leaving + arriving - 2 * chords
        last_leg = np.full(len(coefficients), len(self.setup.law.legs) - 1)
        return Segments(times[:-1], times[1:], last_leg, coefficients)

    def length_until(self, time: float) -> float:
        """Return the distance (m) that all the robots together have travelled by a time (s), outside the breaks."""
        lengths = np.linalg.norm(self.steps(self.positions), axis=2).sum(axis=1)
        return float(np.interp(time, self.times, np.append(0.0, np.cumsum(lengths))))

    def steps(self, values: Array) -> Array:
        """Return the changes (poses - 1, ...) in a quantity from each pose to the next, with zero across a break."""
        changes = np.diff(values, axis=0)
        changes[self.breaks] = 0.0
        return changes
