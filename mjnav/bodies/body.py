"""What mjnav asks of a body. The scene's MJCF, the log, the report and the video all follow from the answers."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, PlainValidator, WithJsonSchema, field_validator

from mjnav.bodies.model import VehicleModel
from mjnav.geometry.rotation import Quaternion
from mjnav.geometry.vector import Vec
from mjnav.jit import Array, by_reference
from mjnav.support.schema import Section


class Motion(NamedTuple):
    """Of a vehicle's own frame. Only the spin is along its own axes."""

    velocity: Vec
    attitude: Quaternion
    spin: Vec


@by_reference
class Actuation(NamedTuple):
    """What a drive loop answers."""

    controls: Array
    """MuJoCo's `ctrl`, for each of the model's actuators."""
    is_saturated: Array
    """One number: whether it could not give all that was asked."""


class Drive(NamedTuple):
    """A vehicle's inner loop, which turns the force that a controller wants into controls."""

    loop: Callable[[Any, Vec, Motion, Actuation], None]
    """Compiled. It is given `tables` first. It runs on every evaluation, and so may keep nothing between calls."""
    tables: Any
    """A named tuple, marked `by_reference`."""


class Readings(NamedTuple):
    """What the engine logs of any vehicle, with a row for each instant."""

    attitude: Array
    """(T, robots, 4), scalar first."""
    actuator_force: Array
    """(T, robots, actuators), as MuJoCo gives it."""


class Channel(NamedTuple):
    """An array (T, robots, columns) that a body adds to the log. It gets a plot, and columns in the CSV."""

    name: str
    read: Callable[[Readings], Array]
    title: str
    quantity: str
    unit: str
    column: str
    """What one column is of, such as a wheel."""
    limits: tuple[float, ...] = ()
    caption: str = ""


class Handling(NamedTuple):
    """What a body puts between the law and its motion. The defaults are a point mass's: nothing."""

    dead_time: float = 0.0
    acceleration: float = math.inf
    """The most that it can count on in every direction."""
    settings: tuple[tuple[str, float], ...] = ()
    """The keys of its own inner loop that the two figures assume."""
    weakness: str = ""
    """A sentence on what holds it back, if anything does."""


class Body(Section):
    noun: ClassVar[str]
    handicap: ClassVar[str] = "which cannot push in any direction at once"
    """How it differs from the point mass."""
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    is_in_theorem: ClassVar[bool] = False
    """Only a body that says so gets a guarantee."""
    can_form_a_fleet: ClassVar[bool] = False

    @property
    def channels(self) -> tuple[Channel, ...]:
        return ()

    def handling(self, gravity: float) -> Handling:
        return Handling()


class PointMass(Body):
    """The paper's robot: a sphere that pushes in any direction at once. Its keys are the robot's own."""

    noun = "point mass"
    is_in_theorem = True
    can_form_a_fleet = True


class Vehicle(Body):
    """A free body with actuators of its own. Its fields are the keys of a robot's `vehicle` table.

    Its model is read at once and carried whole, so that a scenario needs no file to be run or sent elsewhere.
    """

    dimensions = (3,)
    bundled_model: ClassVar[Path]

    kind: str
    model: Annotated[VehicleModel, PlainValidator(lambda model: model), WithJsonSchema({})] = Field(
        default=None, validate_default=True
    )

    @classmethod
    def fit(cls, model: VehicleModel) -> VehicleModel:
        """The model in the vehicle's own frame. Raises `InputError` for one that is not of this kind."""
        return model

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        """With the keys that were left out derived. Raises `InputError` if it cannot move under this gravity."""
        return self

    def drive(self, gravity: tuple[float, ...]) -> Drive:
        raise NotImplementedError

    @property
    def tilt_limit(self) -> float | None:
        """The most that its drive asks it to lean, in degrees."""
        return None

    @property
    def summary(self) -> str:
        return f"{self.model.mass:.4g} kg"

    @field_validator("model", mode="before")
    @classmethod
    def _read_model(cls, source: Any) -> VehicleModel:
        if isinstance(source, VehicleModel):
            return cls.fit(source)
        if not isinstance(source, str | Path | None):
            raise ValueError(f"write the path of an MJCF file, not {source!r}")
        from mjnav.bodies.model_file import read_vehicle_file  # MuJoCo is slow to import

        return read_vehicle_file(cls.bundled_model if source is None else Path(source), cls.fit)
