"""One run in MuJoCo."""

import math
from collections.abc import Iterator

from mjnav.controllers.choice import ControllerFactory
from mjnav.plants.batches import Progress, batches
from mjnav.plants.engine.memory import without_timers
from mjnav.plants.engine.plant import Engine
from mjnav.plants.engine.stiff import ImplicitFallback, can_fall_back
from mjnav.plants.engine.vetting import register_plugins
from mjnav.plants.ticks import Ticks
from mjnav.rollout.segments import Segments
from mjnav.setup.prepare import Setup
from mjnav.support.quiet import quiet_mujoco

LONG_STEP = 4e-3
"""An error-controlled step of this length (s) is four times the longest timestep of an exported scene."""


class EngineRun:
    """An iterable over the batches of one run. With `explicit`, it never falls back on the implicit solver."""

    def __init__(
        self,
        setup: Setup,
        factory: ControllerFactory | None = None,
        *,
        explicit: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self._setup = setup
        self._factory = factory
        self._explicit = explicit
        self._progress = progress
        self._fallback: ImplicitFallback | None = None
        self._last_short_step = 0.0

    def __iter__(self) -> Iterator[Segments]:
        register_plugins()
        setup = self._setup
        ticks = Ticks(setup, self._factory) if setup.scenario.hardware.rate else None
        with quiet_mujoco():
            engine = Engine(setup, ticks)
            if can_fall_back(setup) and not self._explicit:
                self._fallback = ImplicitFallback(setup, engine)
            with without_timers():
                for batch in batches(setup, self._fallback or engine, self._progress):
                    self._note_short_steps(batch)
                    yield batch

    def _note_short_steps(self, batch: Segments) -> None:
        # The run's last step is short only because the duration cuts it off.
        is_short = (batch.end - batch.start < LONG_STEP) & (batch.end < self._setup.scenario.duration)
        self._last_short_step = float(batch.end.max(where=is_short, initial=self._last_short_step))

    @property
    def long_steps_from(self) -> float:
        """The time (s) after which every step so far was one of RK4, and at least `LONG_STEP` long."""
        return math.inf if self.implicit_time else self._last_short_step

    @property
    def implicit_time(self) -> float:
        """The simulated time that was too stiff for MuJoCo's own integrator (s)."""
        return self._fallback.implicit_time if self._fallback else 0.0
