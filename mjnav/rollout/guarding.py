"""What a run shows of its guard: when it intervened, whether it holds the robot, and how a wheeled robot braked."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from mjnav.bodies.wheeled import Wheeled
from mjnav.guard.stage import ACTIVE_CHANNEL, CORRECTION_CHANNEL, SPEED_CHANNEL
from mjnav.guard.stopping import highest_acceleration, response_of
from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.scenario.flags import flags
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.support.description import KeyFigure
from mjnav.support.numbers import ceiled, floored, number, rounded_down

HOLDING_TIME = 2.0
"""A robot is held for good if the guard has kept it in one place for this long (s)."""
_HOLDING_DISTANCE = 0.02
"""One place is this large (m), plus `_NOISE_SIGMAS` of the noise on the position."""
_NOISE_SIGMAS = 10
_SPEED_TOLERANCE = 0.05
"""A robot must be braking once it is this much faster (m/s) than its recent commands."""
_OVERRUN_TOLERANCE = 0.005
"""A robot that goes no more than this far (m) beyond what the guard assumes is braking as stated."""

HOW_TO_RELEASE = (
    "The guard only overrules commands, and finds no way round. Use a controller that steers clear, give the robot a "
    "route or more room, or lower guard.margin."
)


def guard_channels(setup: Setup, log: Log) -> dict[str, Array]:
    """Return the guard's log channels. A run without a guard has none."""
    return setup.correction_log.channels(log.time, has_speeds=bool(setup.vehicles))


def is_held_by_guard(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether a run ends with the guard overruling a robot most of the time, and the robot going nowhere."""
    is_active = guard_channels(setup, log).get(ACTIVE_CHANNEL)
    if is_active is None or log.time[-1] < HOLDING_TIME:
        return False
    first = int(np.searchsorted(log.time, log.time[-1] - HOLDING_TIME, side="right")) - 1
    distances = np.linalg.norm(log.position[first:, robot] - log.position[-1, robot], axis=1)
    place = _HOLDING_DISTANCE + _NOISE_SIGMAS * setup.scenario.hardware.position_noise
    return bool(is_active[first:, robot].mean() >= 0.5 and distances.max() <= place)


class BrakingShortfall(NamedTuple):
    """A stretch of a run in which a wheeled robot slowed down less than its guard counted on."""

    time: float
    speed: float
    deceleration: float
    """The mean over the stretch (m/s^2)."""

    @property
    def in_words(self) -> str:
        braking = floored(max(self.deceleration, 0.0), 2)
        return f"at {self.time:.2f} s it slowed from {self.speed:.2g} m/s at only {braking} m/s^2"

    def sentence(self, scenario: Scenario) -> str:
        """Return the shortfall as a sentence of its own."""
        assert scenario.guard
        return f"The robot did not brake as stated: {self.in_words}, and guard.braking is {scenario.guard.braking:g}."

    def advice(self, scenario: Scenario) -> str:
        """Return what to set so that the guard assumes no more than the robot did."""
        assert scenario.guard and scenario.guard.braking
        possible = min(scenario.guard.braking, _best_possible_braking(scenario))
        braking = 0.8 * min(max(self.deceleration, possible / 2), possible)  # A short skid may show no braking at all.
        return f"State a lower braking. Try {flags(scenario, {'guard.braking': rounded_down(braking)})}"


def _best_possible_braking(scenario: Scenario) -> float:
    """Return the deceleration (m/s^2) beyond which the drive or the floor's friction gives no more."""
    vehicle = scenario.body
    assert isinstance(vehicle, Wheeled)
    return min(highest_acceleration(scenario, vehicle), vehicle.friction * vehicle.model.weight_per_kilogram)


def _hardest_braking(time: Array, speed: Array, samples: int) -> BrakingShortfall:
    """Return the stretch of this many samples over which the robot slowed down fastest."""
    decelerations = (speed[:-samples] - speed[samples:]) / (time[samples:] - time[:-samples]).clip(1e-12)
    start = int(decelerations.argmax())
    return BrakingShortfall(float(time[start]), float(speed[start]), float(decelerations[start]))


class BrakingCheck(NamedTuple):
    """How a wheeled robot's true speed compares with what its guard assumed."""

    is_tested: bool
    """Whether the robot was made to slow down, in a log that is fine enough to show how."""
    shortfall: BrakingShortfall | None = None
    """The largest, if there is any."""


def check_braking(scenario: Scenario, time: Array, velocity: Array, channels: Mapping[str, Array]) -> BrakingCheck:
    """Test that the robot slowed at the stated rate whenever it was faster than all commands of the reaction time."""
    if SPEED_CHANNEL not in channels or not isinstance(scenario.body, Wheeled) or len(time) < 2:
        return BrakingCheck(is_tested=False)
    response = response_of(scenario, scenario.body)
    intervals = np.diff(time)
    window = 1 + int(np.ceil(response.reaction_time / intervals[0]))
    commanded = response.speed.gain * np.minimum(channels[SPEED_CHANNEL][:, 0], response.speed.max_command)
    speed = np.linalg.norm(velocity[:, 0], axis=1)
    # Before the first command arrives, the robot keeps its initial speed.
    allowed = maximum_filter1d(commanded, window, origin=(window - 1) // 2, mode="constant", cval=speed[0])
    excess = speed[1:] - allowed[1:]
    assumed_drops = intervals * np.minimum(response.speed.braking, excess / (response.speed.lag + intervals))

    worst = None
    longest_overrun = _OVERRUN_TOLERANCE
    edges = np.flatnonzero(np.diff(excess > _SPEED_TOLERANCE, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        assumed = speed[start] - np.cumsum(assumed_drops[start:end])
        after = slice(start + 1, end + 1)
        overrun = (speed[after] - np.maximum(assumed, allowed[after])) @ intervals[start:end]
        deceleration = float((speed[start] - speed[end]) / (time[end] - time[start]))
        if overrun > longest_overrun and deceleration < response.speed.braking:
            longest_overrun = overrun
            worst = BrakingShortfall(float(time[start]), float(speed[start]), deceleration)
    was_slowed = (np.maximum.accumulate(speed) - allowed > 2 * _SPEED_TOLERANCE).any()
    if was_slowed and not worst and response.speed.braking > _best_possible_braking(scenario):
        hardest = _hardest_braking(time, speed, min(window, len(time) - 1))  # The reaction time alone saved the robot.
        worst = hardest if hardest.deceleration < response.speed.braking else None
    return BrakingCheck(bool(worst or (was_slowed and intervals[0] <= response.reaction_time)), worst)


def guard_figures(scenario: Scenario, time: Array, velocity: Array, channels: Mapping[str, Array]) -> list[KeyFigure]:
    """Return how much the guard intervened and, for a wheeled robot, whether it braked as stated."""
    if ACTIVE_CHANNEL not in channels or not scenario.guard:
        return []
    is_wheeled = SPEED_CHANNEL in channels
    figures = [_interventions(time, channels, is_wheeled)]
    if not is_wheeled:
        return figures
    stated = f"the guard counts on {scenario.guard.braking:g} m/s^2"
    explanation = "Whenever the robot was faster than its recent commands, its true deceleration is checked."
    is_tested, shortfall = check_braking(scenario, time, velocity, channels)
    if shortfall:
        return [*figures, KeyFigure("braking", "less than stated", f"{stated}, but {shortfall.in_words}", explanation)]
    return [*figures, KeyFigure("braking", "as stated" if is_tested else "not tested", stated, explanation)]


def _interventions(time: Array, channels: Mapping[str, Array], is_wheeled: bool) -> KeyFigure:
    is_active = channels[ACTIVE_CHANNEL][:, 0]
    if not is_active.any():
        return KeyFigure("guard", "never intervened")
    active_time = float(np.diff(time) @ is_active[:-1])
    largest = f"{ceiled(float(channels[CORRECTION_CHANNEL].max()))} {'m/s' if is_wheeled else 'N'}"
    correction = "the velocity of the robot's corners" if is_wheeled else "the force"
    return KeyFigure(
        "guard",
        f"intervened for {number(active_time)} s of {number(time[-1], 4)} s",
        f"first at {time[is_active][0]:.2f} s, by up to {largest}",
        f"Counted in whole samples of the log. The size is that of the change in {correction} that was asked for.",
    )
