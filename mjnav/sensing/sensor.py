"""The interface of a sensor. A sensor's class defines its keys, randomness, state, log channel and assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.jit import Array
from mjnav.sensing.ray_casting import RayCaster
from mjnav.support.randomness import noise_levels
from mjnav.support.schema import Section
from mjnav.world.clearance import World

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario


@dataclass(frozen=True)
class SensorInput:
    """What a sensor is given on one tick. Arrays have a row for each robot.

    Attributes:
        time: Seconds since the start.
        true_position: (robots, dimension), in metres.
        true_velocity: (robots, dimension), in m/s.
        true_heading: (robots), in radians from +x.
        position: The measured position, with the hardware's errors. A sensor may change it in place, and the planner
            and the controller then get the changed value.
        velocity: The measured velocity, likewise.
        heading: The measured heading, likewise.
        world: The true obstacles.
        rays: Casts rays against the true obstacles and the other robots, in a planar world.
        memory: Whatever the sensor keeps between ticks. It is empty at the start of a run.
        seed: What `random` is seeded with.
    """

    time: float
    true_position: Array
    true_velocity: Array
    true_heading: Array
    position: Array
    velocity: Array
    heading: Array
    world: World
    rays: RayCaster
    memory: dict[str, Any]
    seed: tuple[int, ...]

    @cached_property
    def random(self) -> np.random.Generator:
        """The source of the sensor's noise. It depends only on `hardware.seed`, the sensor and the time."""
        return np.random.default_rng(self.seed)


class SensorFinding(NamedTuple):
    """A sensor's test of an assumption. The fields are those of `Finding`, and the keys that its remedy would set."""

    name: str
    stake: Literal["safety", "comfort"]
    holds: bool
    evidence: str
    remedy: str = "The run is evidence, not proof"
    settings: Mapping[str, float] = {}


class Sensor(Section):
    """A sensor. Its fields are the keys of its table in a scenario; give the type `Noise` to those that add noise."""

    key: ClassVar[str]
    """The name of the sensor's table under `[sensors]`, and of its reading in `Measurement.readings`."""
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    """The dimensions (2 or 3) of the worlds in which the sensor works."""
    is_logged: ClassVar[bool] = True
    """Whether the readings are kept, as the channel `KEY_reading` of the rollout."""
    noise_stream: ClassVar[int | None] = None
    """Separates this sensor's random numbers from those of other sensors. By default it is a hash of `key`."""

    def measure(self, tick: SensorInput) -> ArrayLike | None:
        """Return the reading, of shape (robots) or (robots, columns), or None for a sensor that has none."""
        raise NotImplementedError

    @property
    def table_name(self) -> str:
        """The dotted name of the sensor's table in a scenario."""
        return f"sensors.{self.key}"

    @property
    def sample_rate(self) -> float | None:
        """Readings per second, each held until the next. None means one on every tick."""
        return None

    @property
    def is_random(self) -> bool:
        """Whether the readings depend on `hardware.seed`. A sensor that has no `Noise` key is assumed to."""
        levels = noise_levels(self)
        return not levels or any(levels.values())

    def findings(self, scenario: "Scenario") -> Iterator[SensorFinding]:
        """Test the assumptions that the sensor affects. By default it voids the guarantee."""
        evidence = f"The theorem assumes perfect sensing, but the scenario has the sensor {self.key}"
        yield SensorFinding("Sensing is perfect", "safety", False, evidence)
