"""One run in MuJoCo."""

from collections.abc import Iterator

from mjnav.controllers.choice import Factory
from mjnav.plants.batches import batches
from mjnav.plants.engine.plant import Engine
from mjnav.plants.engine.stiff import Rescued, can_be_rescued
from mjnav.plants.team import Team
from mjnav.plants.ticks import Ticks
from mjnav.rollout.segments import Segments
from mjnav.scenario.setup import Setup
from mjnav.support.quiet import quiet_mujoco


class Simulation:
    """Iterate over it to run it. With `explicit`, it never leaves MuJoCo's integrator."""

    def __init__(self, setup: Setup, factory: Factory | None = None, *, explicit: bool = False) -> None:
        self._setup, self._factory, self._explicit = setup, factory, explicit
        self._rescued: Rescued | None = None

    def __iter__(self) -> Iterator[Segments]:
        setup, factory = self._setup, self._factory
        ticks = Ticks(setup, factory and Team(setup, factory)) if setup.scenario.hardware.rate else None
        with quiet_mujoco():
            engine = Engine(setup, ticks)
            self._rescued = Rescued(setup, engine) if can_be_rescued(setup) and not self._explicit else None
            yield from batches(setup, self._rescued or engine)

    @property
    def implicit_time(self) -> float:
        """How much of the run was too stiff for MuJoCo's own integrator."""
        return self._rescued.implicit_time if self._rescued else 0.0
