"""What a run shows of its guard: when it intervened, whether it holds the robot, and how a wheeled robot braked."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from mjnav.bodies.wheeled import Wheeled
from mjnav.guard.stage import ACTIVE_CHANNEL, CORRECTION_CHANNEL, SPEED_CHANNEL
from mjnav.guard.stopping import highest_acceleration, response_of
from mjnav.guard.wheels import kept_clearance
from mjnav.jit import Array
from mjnav.rollout.log import Log
from mjnav.scenario.flags import flags
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup
from mjnav.support.description import KeyFigure
from mjnav.support.numbers import ceiled, floored, number, rounded_down

if TYPE_CHECKING:
    from mjnav.rollout.result import Rollout

HOLDING_TIME = 2.0
"""A robot is held for good if the guard has kept it in one place for this long (s)."""
_HOLDING_DISTANCE = 0.02
"""One place is this large (m), plus `_NOISE_SIGMAS` of the noise on the position."""
_NOISE_SIGMAS = 10
_SPEED_TOLERANCE = 0.05
"""A robot must be braking once it is this much faster (m/s) than its recent commands."""
_OVERRUN_TOLERANCE = 0.005
"""A robot that goes no more than this far (m) beyond what the guard assumes is braking as stated."""
_BRAKING_WINDOW = 0.05
"""The hardest braking of a run is the mean over about this long (s)."""


def guard_channels(setup: Setup, log: Log) -> dict[str, Array]:
    """Return the guard's log channels. A run without a guard has none."""
    return setup.correction_log.channels(log.time, has_speeds=bool(setup.vehicles))


def correction_unit(channels: Mapping[str, Array]) -> str:
    """Return the unit of a guarded run's corrections. Only a wheeled robot's guard logs a speed."""
    return "m/s" if SPEED_CHANNEL in channels else "N"


def is_held_by_guard(setup: Setup, log: Log, robot: int) -> bool:
    """Return whether a run ends with the guard overruling a robot most of the time, and the robot going nowhere."""
    is_active = guard_channels(setup, log).get(ACTIVE_CHANNEL)
    if is_active is None or log.time[-1] < HOLDING_TIME:
        return False
    first = int(np.searchsorted(log.time, log.time[-1] - HOLDING_TIME, side="right")) - 1
    return bool(is_active[first:, robot].mean() >= 0.5) and _is_one_place(setup.scenario, log.position[first:, robot])


def _is_one_place(scenario: Scenario, positions: Array) -> bool:
    distances = np.linalg.norm(positions - positions[-1], axis=1)
    return bool(distances.max() <= _HOLDING_DISTANCE + _NOISE_SIGMAS * scenario.hardware.position_noise)


def why_held(setup: Setup, log: Log, robot: int) -> tuple[str, str]:
    """Return the cause and the advice for a robot that `is_held_by_guard`."""
    scenario = setup.scenario
    assert scenario.guard
    or_lower_margin = ", or lower guard.margin" if scenario.guard.margin else ""
    has_had_room = not _is_one_place(scenario, log.position[:, robot])
    if setup.vehicles and isinstance(scenario.body, Wheeled):
        has_had_room &= bool(log.clearance[:, robot].max() >= kept_clearance(scenario, scenario.body))
    if has_had_room:
        return (
            "the controller keeps asking for a motion that could end in a collision",
            "The guard only overrules commands, and finds no way round. Use a controller that steers clear, or give "
            f"the robot a route or more room{or_lower_margin}.",
        )
    advice = f"Start the robot farther from obstacles{or_lower_margin}."
    if scenario.lidar:
        advice += " The guard also needs valid scans, and room within lidar.range."
    elif scenario.hardware.obstacle_range is not None:
        advice += " The guard also needs room within hardware.obstacle_range."
    return "the guard has known of too little free space ever since the start", advice


def advice_if_guard_failed(setup: Setup, log: Log) -> str | None:
    """Return advice for a guarded wheeled robot that hit a fixed obstacle, although no braking fell short."""
    scenario = setup.scenario
    if not (scenario.guard and setup.vehicles):
        return None
    speed = float(np.linalg.norm(log.velocity[-1, 0]))
    is_pushed = any(scenario.gravity) or any(scenario.wind) or scenario.disturbance or scenario.force
    if is_pushed and speed < _SPEED_TOLERANCE:
        return (
            f"The guard can only send a stop, and a slope or another force made the robot creep, at {speed:.2g} m/s. "
            "The robot needs a brake, or a guard.margin that covers the creep for as long as it is held."
        )
    if scenario.lidar and not scenario.lidar.is_full_circle:
        remedy = flags(scenario, {"lidar.fov_deg": 360})
        return f"The guard takes the lidar's blind sector to be free, unless an earlier scan showed more. Try {remedy}"
    return (
        "The guard did not prevent this: the robot strayed from the predicted motion, or the obstacle was seen too "
        "late. Raise guard.margin, or state a lower guard.braking."
    )


class BrakingShortfall(NamedTuple):
    """A stretch of a run in which a wheeled robot slowed down less than its guard counted on."""

    time: float
    speed: float
    deceleration: float
    """The mean over the stretch (m/s^2)."""

    @property
    def in_words(self) -> str:
        when = f"at {self.time:.2f} s"
        if self.deceleration < 0.01:
            return f"{when} it was faster than commanded, at {self.speed:.2g} m/s, and did not slow down"
        return f"{when} it slowed from {self.speed:.2g} m/s at only {floored(self.deceleration, 2)} m/s^2"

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


def _hardest_braking(time: Array, speed: Array) -> BrakingShortfall:
    """Return the short stretch over which the robot slowed down fastest."""
    samples = int(np.clip(round(_BRAKING_WINDOW / (time[1] - time[0])), 1, len(time) - 1))
    decelerations = (speed[:-samples] - speed[samples:]) / (time[samples:] - time[:-samples]).clip(1e-12)
    start = int(decelerations.argmax())
    return BrakingShortfall(float(time[start]), float(speed[start]), float(decelerations[start]))


class BrakingCheck(NamedTuple):
    """How a wheeled robot's true speed compares with what its guard assumed."""

    why_untested: str = ""
    """Why the run does not show that the robot can brake at the stated rate, or an empty string."""
    shortfall: BrakingShortfall | None = None
    """The largest, if there is any."""


def check_braking(scenario: Scenario, time: Array, velocity: Array, channels: Mapping[str, Array]) -> BrakingCheck:
    """Test that the robot slowed at the stated rate whenever it was faster than all commands of the reaction time."""
    if SPEED_CHANNEL not in channels or not isinstance(scenario.body, Wheeled) or len(time) < 2:
        return BrakingCheck("the log is too short")
    response = response_of(scenario, scenario.body)
    intervals = np.diff(time)
    window = 1 + int(np.ceil(response.reaction_time / intervals[0]))
    commanded = response.speed.gain * np.minimum(channels[SPEED_CHANNEL][:, 0], response.speed.max_command)
    speed = np.linalg.norm(velocity[:, 0], axis=1)
    # Before the first command arrives, the robot keeps its initial speed.
    allowed = scipy.ndimage.maximum_filter1d(
        commanded, window, origin=(window - 1) // 2, mode="constant", cval=speed[0]
    )
    excess = speed[1:] - allowed[1:]
    assumed_drops = intervals * np.minimum(response.speed.braking, excess / (response.speed.lag + intervals))

    worst = None
    longest_overrun = _OVERRUN_TOLERANCE
    edges = np.flatnonzero(np.diff(excess > _SPEED_TOLERANCE, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        assumed = speed[start] - np.cumsum(assumed_drops[start:end])
        after = slice(start + 1, end + 1)
        surplus = speed[after] - np.maximum(assumed, allowed[after])
        overrun = surplus @ intervals[start:end]
        last = start + 1 + int(surplus.argmax())  # Harder braking after this does not make up for a late start.
        deceleration = float((speed[start] - speed[last]) / (time[last] - time[start]))
        if overrun > longest_overrun and deceleration < response.speed.braking:
            longest_overrun = overrun
            worst = BrakingShortfall(float(time[start]), float(speed[start]), deceleration)
    if worst:
        return BrakingCheck(shortfall=worst)

    if not (np.maximum.accumulate(speed) - allowed > 2 * _SPEED_TOLERANCE).any():
        return BrakingCheck("the robot never had to slow down")
    hardest = _hardest_braking(time, speed)
    is_gentler = hardest.deceleration < response.speed.braking
    if is_gentler and response.speed.braking > _best_possible_braking(scenario):
        return BrakingCheck(shortfall=hardest)  # The reaction time alone saved the robot.
    if intervals[0] > response.reaction_time:
        return BrakingCheck("simulation.log_interval is too long to show the braking")
    if is_gentler:
        return BrakingCheck(f"the robot's hardest braking was {floored(hardest.deceleration, 2)} m/s^2")
    return BrakingCheck()


def guard_figures(rollout: "Rollout") -> list[KeyFigure]:
    """Return how much the guard intervened and, for a wheeled robot, whether it braked as stated."""
    channels = rollout.channels
    if ACTIVE_CHANNEL not in channels or not rollout.scenario.guard:
        return []
    is_wheeled = SPEED_CHANNEL in channels
    interventions = _interventions(rollout.time, channels, is_wheeled)
    return [interventions, _braking(rollout)] if is_wheeled else [interventions]


def _braking(rollout: "Rollout") -> KeyFigure:
    assert rollout.scenario.guard
    stated = f"the guard counts on {rollout.scenario.guard.braking:g} m/s^2"
    explanation = (
        "Whenever the robot was faster than its recent commands, its true deceleration is checked. Its turning is not, "
        f"and nor is a creep below {_SPEED_TOLERANCE:g} m/s."
    )
    why_untested, shortfall = check_braking(rollout.scenario, rollout.time, rollout.velocity, rollout.channels)
    if shortfall:
        return KeyFigure("braking", "less than stated", f"{stated}, but {shortfall.in_words}", explanation)
    if rollout.verdict == "collided":  # The impact itself may have slowed the robot.
        return KeyFigure("braking", "inconclusive", f"{stated}, and the robot collided", explanation)
    if why_untested:
        return KeyFigure("braking", "not tested", f"{stated}, and {why_untested}", explanation)
    return KeyFigure("braking", "as stated", stated, explanation)


def _interventions(time: Array, channels: Mapping[str, Array], is_wheeled: bool) -> KeyFigure:
    is_active = channels[ACTIVE_CHANNEL][:, 0]
    if not is_active.any():
        return KeyFigure("guard", "never intervened")
    active_time = float(np.diff(time) @ is_active[:-1])
    largest = f"{ceiled(float(channels[CORRECTION_CHANNEL].max()))} {correction_unit(channels)}"
    correction = "the velocity of the robot's corners" if is_wheeled else "the force"
    return KeyFigure(
        "guard",
        f"intervened for {number(active_time)} s of {number(time[-1], 4)} s",
        f"first at {time[is_active][0]:.2f} s, by up to {largest}",
        f"Counted in whole samples of the log. The size is that of the change in {correction} that was asked for.",
    )
