"""The position of an interactive replay, and the keys that control it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mjnav.jit import Array

# GLFW's key codes. MuJoCo's viewer keeps the letters and digits for itself.
SPACE = 32
ENTER = 257
RIGHT, LEFT, DOWN, UP, PAGE_UP, PAGE_DOWN, HOME, END = range(262, 270)

KEYS = {
    "Space": "play or pause",
    "Left, Right": "step",
    "PgUp, PgDn": "jump back, forward",
    "Down, Up": "slower, faster",
    "Home, End": "restart, go to the end",
    "Enter": "follow the robot",
    "Mouse": "turn, pan, zoom",
}
_JUMPS = 20
_SLOWEST = 1e-6
_FASTEST = 1e6


@dataclass
class Playback:
    """The state of a replay. `speed` is in simulated seconds per second."""

    instants: Array
    """The logged times."""
    speed: float
    time: float = 0.0
    paused: bool = False
    following: bool = False

    @property
    def end(self) -> float:
        """The last simulated time."""
        return float(self.instants[-1])

    def advance(self, elapsed: float) -> None:
        """Play for `elapsed` seconds of real time, unless paused."""
        if not self.paused:
            self._seek(self.time + self.speed * elapsed)

    def press(self, key: int) -> None:
        """Act on a key, given as its GLFW code."""
        actions: dict[int, Callable[[], None]] = {
            SPACE: self._toggle_pause,
            ENTER: self._toggle_following,
            RIGHT: lambda: self._step(np.searchsorted(self.instants, self.time, side="right")),
            LEFT: lambda: self._step(np.searchsorted(self.instants, self.time) - 1),
            DOWN: lambda: self._scale_speed(0.5),
            UP: lambda: self._scale_speed(2),
            PAGE_UP: lambda: self._seek(self.time - self.end / _JUMPS),
            PAGE_DOWN: lambda: self._seek(self.time + self.end / _JUMPS),
            HOME: lambda: self._seek(0),
            END: lambda: self._seek(self.end),
        }
        if key in actions:
            actions[key]()

    def _seek(self, time: float) -> None:
        self.time = min(max(time, 0.0), self.end)

    def _step(self, sample: np.intp) -> None:
        """Go to a logged sample, and pause."""
        self.time = float(self.instants.take(sample, mode="clip"))
        self.paused = True

    def _scale_speed(self, factor: float) -> None:
        self.speed = min(max(self.speed * factor, _SLOWEST), _FASTEST)

    def _toggle_pause(self) -> None:
        """Pause or resume. At the end, start again."""
        if self.time == self.end:
            self.time = 0.0
            self.paused = False
        else:
            self.paused = not self.paused

    def _toggle_following(self) -> None:
        self.following = not self.following
