"""Recording a plant's run from start to end."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.setup.prepare import Setup


class RecordedRun(NamedTuple):
    """A run that has been simulated, but not yet judged."""

    plant: str
    recorder: Recorder
    log: Log
    warnings: list[str]
    """What happened during the simulation that the user should be told."""
    long_steps_from: float = math.inf
    """The time (s) after which MuJoCo took only long steps, or infinity if that is not known."""


def record(setup: Setup, plant: str, batches: Iterable[Segments], *, bounces: bool = False) -> RecordedRun:
    """Record a plant's path until it ends, fails or collides. With `bounces`, it continues after a collision."""
    recorder = Recorder(setup, stop_at_collision=not bounces)
    log = recorder.record(batches)
    before_contact = recorder.until_collision
    if not (before_contact and recorder.has_collided and isinstance(recorder.failure, NumericalError)):
        return RecordedRun(plant, recorder, log, [])
    warning = (
        f"After the collision the run could not go on: {recorder.failure}. It is cut at the first contact, "
        f"at {before_contact.time:.6g} s, since nothing later can be trusted."
    )
    return RecordedRun(plant, before_contact, before_contact.finish(), [warning])
