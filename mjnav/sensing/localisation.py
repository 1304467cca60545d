"""A robot's estimate of its own state: the true state plus white noise, a bias, a drift and a heading error."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mjnav.geometry.vector import VECTOR, Vec, as_vec, norm, store, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.law.tables import POSITION, VELOCITY

if TYPE_CHECKING:
    from mjnav.scenario.sections import Hardware

_NOISE_ROWS = 8192
"""The number of ticks times robots for which noise is drawn at once."""
_POSE_NOISE_STREAM = 3
"""Separates the random numbers of drift and heading from those of the other sources of noise."""
_HEADING = 3
"""The column of the heading, after x, y and z, in `pose_noise` and in `PoseErrorLog.errors`."""

_ROBOT = np.dtype(
    [
        ("drift", *VECTOR),  # accumulated so far (m)
        ("last_position", *VECTOR),  # the true position at the last tick
        ("has_last_position", np.bool_),
        ("true_heading", np.float64),
    ],
    align=True,
)


@by_reference
class Localisation(NamedTuple):
    """The tables from which compiled code makes each robot's measured state."""

    noise: Array
    """(ticks, robots, 6): a ring buffer of white noise on the position (m) and the velocity (m/s)."""
    has_pose_error: bool
    position_bias: Vec
    heading_bias: float
    """The constant error in the measured heading (rad)."""
    pose_noise: Array
    """(ticks, robots, 4): a ring buffer of drift steps for 1 m of travel (m), and of noise on the heading (rad)."""
    robots: Table


@compiled
def localise(
    tables: Localisation, tick: int, robot: int, true_state: Array, true_heading: float, state: Array
) -> float:
    """Write one robot's measured position and velocity into `state`, and return its measured heading (rad)."""
    row = tick % len(tables.noise)
    for column in range(VELOCITY + 3):
        state[column] = true_state[column] + tables.noise[row, robot, column]
    memory = tables.robots[robot]
    memory.true_heading = true_heading
    if not tables.has_pose_error:
        return true_heading

    # The drift is a random walk over distance, so its variance grows by the same amount for each metre travelled.
    position = vec(true_state[POSITION:])
    noise = tables.pose_noise[row, robot]
    if memory.has_last_position:
        travel = norm(position - vec(memory.last_position))
        store(vec(memory.drift) + math.sqrt(travel) * vec(noise), memory.drift)
    store(position, memory.last_position)
    memory.has_last_position = True
    store(vec(state[POSITION:]) + tables.position_bias + vec(memory.drift), state[POSITION:])

    heading = true_heading + tables.heading_bias + noise[_HEADING]
    return heading if abs(heading) <= math.pi else math.atan2(math.sin(heading), math.cos(heading))


@compiled
def in_true_axes(tables: Localisation, robot: int, measured_heading: float, force: Vec) -> Vec:
    """Return the force that really acts, when a robot applies `force` in axes that its heading error has turned."""
    error = measured_heading - tables.robots[robot].true_heading
    if error == 0:
        return force
    cosine = math.cos(error)
    sine = math.sin(error)
    return Vec(cosine * force.x + sine * force.y, cosine * force.y - sine * force.x, force.z)


class Localiser:
    """Owns the `Localisation` tables of one run, and draws their random numbers."""

    def __init__(self, hardware: "Hardware", robots: int, dimension: int) -> None:
        is_used_axis = np.arange(3) < dimension
        self._deviations = np.outer([hardware.position_noise, hardware.velocity_noise], is_used_axis).ravel()
        self._pose_deviations = np.append(
            hardware.position_drift * is_used_axis, math.radians(hardware.heading_noise_deg)
        )
        self._generator = np.random.default_rng(hardware.seed)
        self._generator_before_draw = self._generator.bit_generator.state
        self.ticks_per_draw = max(_NOISE_ROWS // robots, 1)
        self.tables = Localisation(
            noise=np.zeros((self.ticks_per_draw, robots, 6)),
            has_pose_error=bool(hardware.pose_errors),
            position_bias=as_vec(hardware.position_bias or (0, 0)),
            heading_bias=math.radians(hardware.heading_bias_deg),
            pose_noise=np.zeros((self.ticks_per_draw, robots, 4)),
            robots=table(_ROBOT, robots),
        )

    @property
    def is_random(self) -> bool:
        return bool(self._deviations.any() or self._pose_deviations.any())

    def draw(self, seed: int, first_tick: int) -> None:
        """Fill the ring buffers with the noise of the next `ticks_per_draw` ticks."""
        noise = self.tables.noise
        pose_noise = self.tables.pose_noise
        self._generator_before_draw = self._generator.bit_generator.state
        if self._deviations.any():
            noise[:] = self._deviations * self._generator.standard_normal(noise.shape)
        if self._pose_deviations.any():
            generator = np.random.default_rng((seed, first_tick, _POSE_NOISE_STREAM))
            pose_noise[:] = self._pose_deviations * generator.standard_normal(pose_noise.shape)

    def set_position_bias(self, bias: tuple[float, ...] | None) -> None:
        """Replace `tables` by ones with this bias (m). All else in them is shared."""
        if bias is not None:
            self.tables = self.tables._replace(has_pose_error=True, position_bias=as_vec(bias))

    def forget_last_positions(self) -> None:
        """Add no drift on the next tick, because the robots were placed where they are and did not travel there."""
        self.tables.robots["has_last_position"] = False

    def snapshot(self) -> tuple[Any, Table]:
        """Return the state for `restore`. It holds the generator's state, which is much smaller than the noise."""
        return self._generator_before_draw, self.tables.robots.copy()

    def restore(self, snapshot: tuple[Any, Table]) -> None:
        """Go back to a snapshot. The next `draw` then repeats the noise that was in use."""
        self._generator_before_draw, self.tables.robots[:] = snapshot
        self._generator.bit_generator.state = self._generator_before_draw


@by_reference
class PoseErrorLog(NamedTuple):
    """The measured pose minus the true pose, as of the last tick before each sample of a run's log."""

    interval: float
    """The time between samples (s)."""
    errors: Array
    """(samples, robots, 4): the errors in x, y, z (m) and the heading (rad). It has no rows if it is not kept."""
    filled: Array
    """(1,): the number of rows that have been written."""

    def at(self, times: Array) -> tuple[Array, Array]:
        """Return the errors in the position (times, robots, 3) and in the heading (times, robots)."""
        rows = np.clip(np.floor(times / self.interval + 1e-6).astype(int), 0, max(self.filled[0] - 1, 0))
        errors = self.errors[rows]
        return errors[..., :_HEADING], errors[..., _HEADING]


def pose_error_log(interval: float, samples: int, robots: int) -> PoseErrorLog:
    """Return an empty log with room for this many samples."""
    return PoseErrorLog(float(interval), np.zeros((samples, robots, 4)), np.zeros(1, np.int64))


@compiled
def log_pose_error(
    log: PoseErrorLog, tables: Localisation, next_tick: float, true_state: Array, state: Array, headings: Array
) -> None:
    """Write this tick's errors into every row up to the time `next_tick` (s)."""
    while log.filled[0] < len(log.errors) and log.filled[0] < next_tick / log.interval - 1e-6:
        for robot, errors in enumerate(log.errors[log.filled[0]]):
            store(vec(state[robot, POSITION:]) - vec(true_state[robot, POSITION:]), errors)
            errors[_HEADING] = headings[robot, 0] - tables.robots[robot].true_heading
        log.filled[0] += 1
