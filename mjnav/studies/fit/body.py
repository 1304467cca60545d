"""What the fit needs to know about each kind of body, and the parts that the kinds share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from mjnav.jit import Array, compiled
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.studies.fit.recording import Recording, Windows
from mjnav.studies.fit.regression import Unknown, Values

DELAY = "hardware.delay"
LAG = "hardware.lag"
SUDDEN_CHANGES = "change the command suddenly, several times, by both small and large amounts"
TIMING = (
    Unknown(DELAY, "s", 0.0, 1.5, spread=0.6, step=0.02, manoeuvre=SUDDEN_CHANGES),
    Unknown(LAG, "s", 0.0, 5.0, spread=0.6, step=0.03, manoeuvre=SUDDEN_CHANGES),
)

Replay = Callable[[Sequence[Values]], list[Array | None]]
"""Returns MuJoCo's poses for each set of values, or None where the simulation failed."""


class FittedBody(ABC):
    """One kind of body, with the part of a log that it is fitted to.

    Its *kinematics* is a plain model with the same delay, lag and limits as the simulated robot, and no physics engine.
    """

    needs_commands: ClassVar[bool]
    """Whether the robot stands still when its commands are zero, so that such a window shows nothing."""
    unknowns: list[Unknown]
    scene_values: Values
    """The value that each unknown has before the fit. It is infinite for a limit that the scene does not set."""

    def __init__(self, scenario: Scenario, recording: Recording, windows: Windows) -> None:
        self.scenario = scenario
        self.recording = recording
        self.windows = windows

    @abstractmethod
    def settings(self, values: Values) -> Settings:
        """Return the keys to set in the scenario, including those without which the values would have no effect."""

    @abstractmethod
    def kinematics(self, recording: Recording, values: Values) -> Array:
        """Return the plain model's pose at each of the recording's times."""

    @abstractmethod
    def kinematic_starts(self) -> list[Values]:
        """Return the values from which the plain model is fitted."""

    @abstractmethod
    def engine_starts(self, kinematic: Values, replay: Replay) -> list[Values]:
        """Return values with which MuJoCo moves about as the plain model does with the `kinematic` ones."""

    @abstractmethod
    def motion(self, poses: Array, windows: Windows) -> Array:
        """Return the change of pose (windows, horizons, columns) since the start of each window."""

    @abstractmethod
    def errors(self, recording: Recording, windows: Windows, simulated: Array, values: Values) -> Array:
        """Return the simulated motion minus the recorded motion, (windows, horizons, columns)."""

    def measured_noise(self, simulated: Array) -> list[tuple[Unknown, float, float]]:
        """Return each key that describes noise, its value, and half the width of its 95% range."""
        return []


@compiled
def follow(targets: Array, lag_in_ticks: float, limit: float, largest_change: float, means: Array) -> None:
    """Write the mean output during each tick of a first-order lag, which is then limited in size and in its change."""
    decay = math.exp(-1 / lag_in_ticks) if lag_in_ticks > 0 else 0.0
    lagged = 0.0
    output = 0.0
    for tick, target in enumerate(targets):
        mean = target + (lagged - target) * lag_in_ticks * (1 - decay)
        lagged = target + (lagged - target) * decay
        output += min(max(min(max(mean, -limit), limit) - output, -largest_change), largest_change)
        means[tick] = output


def followed(targets: Array, rate: float, lag: float, limit: float = math.inf, max_slope: float = math.inf) -> Array:
    """Return `follow` of a signal (ticks,) at this rate (Hz), for a lag (s) and a limit on its slope (per second)."""
    means = np.empty(len(targets))
    follow(np.ascontiguousarray(targets), float(lag * rate), float(limit), float(max_slope / rate), means)
    return means
