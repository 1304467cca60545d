"""Turning a plant that advances into a stream of segments."""

from collections.abc import Iterator
from typing import Protocol

from mjnav.rollout.segments import ControllerError, NumericalError, Segments, empty_segments
from mjnav.scenario.model import Hardware
from mjnav.scenario.setup import Setup


class Advancing(Protocol):
    step_budget: float
    """Of error-controlled steps, beyond those that land on ticks."""
    count: int
    """How many of the batch's segments are filled."""

    @property
    def time(self) -> float: ...

    def advance(self, until: float, batch: Segments) -> None:
        """Add some segments to the batch, up to `until` at most."""


def _patience(hardware: Hardware) -> float:
    """The part of the budget over which a run's pace is taken.

    A violent start ends all at once, and is worth waiting for. Estimates that have wound up stay so.
    """
    return 0.015 if hardware.force_limit and not hardware.rate else 0.2


def batches(setup: Setup, plant: Advancing) -> Iterator[Segments]:
    """The whole run. What came before a failure is handed over first, since it may hold a collision."""
    batch, duration, steps = empty_segments(setup), setup.scenario.duration, 0
    landings_a_second = 2 * (setup.scenario.hardware.rate or 0)
    patience, spent_before, time_before = _patience(setup.scenario.hardware) * plant.step_budget, 0.0, 0.0
    while plant.time < duration:
        plant.count = 0
        try:
            while plant.count < len(batch.start) and plant.time < duration:
                plant.advance(duration, batch)
        except (NumericalError, ControllerError):
            yield batch.first(plant.count)
            raise
        yield batch.first(plant.count)
        steps += plant.count
        spent = steps - landings_a_second * plant.time
        hopeless = False
        if spent - spent_before > patience:
            to_come = (spent - spent_before) * (duration - plant.time) / (plant.time - time_before)
            hopeless, spent_before, time_before = to_come > 10 * plant.step_budget, spent, plant.time
        if spent > plant.step_budget or hopeless:
            raise NumericalError(f"the run needs more than its budget of {plant.step_budget:,} steps")
