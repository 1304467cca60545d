"""What mjnav asks of a body. The scene's MJCF, the log, the report and the video all follow from the answers."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, field_validator

from mjnav.bodies.model import VehicleModel
from mjnav.bodies.parts import Joint
from mjnav.geometry.rotation import Quaternion
from mjnav.geometry.vector import ZERO, Vec
from mjnav.jit import Array, by_reference
from mjnav.support.schema import Section


class Motion(NamedTuple):
    """Of a vehicle's own frame. Only the spin is along its own axes."""

    velocity: Vec
    attitude: Quaternion
    spin: Vec
    joint_speeds: Array
    """MuJoCo's `qvel`, from the end of the free joint's on."""


DRIVE_MEMORY = 2


class Command(NamedTuple):
    """What the drive of a body that `takes_twists` is given: a force, or a twist. Other drives get only a force."""

    force: Vec
    reverse: bool
    """Whether to follow the force by driving backwards."""
    is_twist: bool
    linear: float
    """The twist's speed (m/s)."""
    angular: float
    """The twist's turn rate (rad/s)."""


STOP = Command(force=ZERO, reverse=False, is_twist=True, linear=0.0, angular=0.0)


@by_reference
class Actuation(NamedTuple):
    """What a drive loop answers."""

    controls: Array
    """MuJoCo's `ctrl`, for each of the model's actuators."""
    is_saturated: Array
    """One number: whether it could not give all that was asked."""
    force: Array
    """What a body on a floor took the command for. Its wheels make no force that could be logged in its place."""
    memory: Array
    """`DRIVE_MEMORY` numbers that the engine integrates from zero for a body on a floor. The loop only reads them."""
    memory_rate: Array


class Drive(NamedTuple):
    """A vehicle's inner loop, which turns the force that a controller wants into controls."""

    loop: Callable[[Any, Any, Motion, Actuation], None]
    """Compiled. It is given `tables` first. It runs on every evaluation, and so may keep nothing between calls."""
    tables: Any
    """A named tuple, marked `by_reference`."""


class Conditions(NamedTuple):
    gravity: tuple[float, ...]
    force_limit: float
    """A force has been held to it before it reaches the loop, but a twist has not."""
    velocity: Array
    """At the start, in the vehicle's own frame."""


class Readings(NamedTuple):
    """What the engine logs of one vehicle, with a row for each instant."""

    velocity: Array
    attitude: Array
    """Scalar first."""
    spin: Array
    is_saturated: Array
    actuator_force: Array
    """As MuJoCo gives it."""
    joint_angle: Array
    """Of its `logged_joints`, as is the next."""
    joint_speed: Array


class Footprint(NamedTuple):
    corners: Array
    """(count, 2), anticlockwise, in the vehicle's own frame."""
    top: float
    """How far the vehicle reaches above or below its origin, which a tilt swings beyond the outline."""

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.corners, axis=1).max())


class Channel(NamedTuple):
    """An array that a body adds to the log: (T, robots), or with columns. It gets a plot if it has a title."""

    name: str
    read: Callable[[Readings], Array]
    title: str
    quantity: str
    unit: str
    column: str
    """What one column is of, such as a wheel. It is empty if there are no columns."""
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
    top_speed: float = math.inf
    overhang: float = 0.0
    """How far it reaches beyond the radius that a controller is told of."""


class Body(Section):
    noun: ClassVar[str]
    handicap: ClassVar[str] = "which cannot push in any direction at once"
    """How it differs from the point mass."""
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    is_in_theorem: ClassVar[bool] = False
    """Only a body that says so gets a guarantee."""
    takes_twists: ClassVar[bool] = False
    """Whether a controller may give it a speed and a turn rate. Its drive is then given a `Command`."""
    stands_on_a_floor: ClassVar[bool] = False
    """Then contacts are simulated at its file's own step, it has a heading and a `footprint`."""

    @property
    def channels(self) -> tuple[Channel, ...]:
        return ()

    def handling(self, gravity: float) -> Handling:
        return Handling()


class PointMass(Body):
    """The paper's robot: a sphere that pushes in any direction at once. Its keys are the robot's own."""

    noun = "point mass"
    is_in_theorem = True


class Vehicle(Body):
    """A free body with actuators of its own. Its fields are the keys of a robot's `vehicle` table.

    Its model is read at once and carried whole, so that a scenario needs no file to be run or sent elsewhere.
    """

    dimensions = (3,)
    bundled_model: ClassVar[Path]
    bundled_names: ClassVar[tuple[str, ...]] = ()
    """Of the files beside that one which `model` may name."""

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

    def drive_under(self, conditions: Conditions) -> Drive:
        """For a loop that needs to know more than the gravity."""
        return self.drive(conditions.gravity)

    def warnings(self) -> Iterator[str]:
        """Of its keys and its model, where they are not used as written."""
        return iter(())

    @property
    def logged_joints(self) -> tuple[Joint, ...]:
        """Hinges that turn in a video, and whose angles and speeds its channels may read."""
        return ()

    def joint_speeds(self, velocity: Array) -> Array:
        """Its other dofs' at the start, for a velocity in its own frame."""
        return np.zeros(self.model.other_dofs)

    @property
    def footprint(self) -> Footprint:
        raise NotImplementedError

    @property
    def grip(self) -> float:
        """The friction that its model has with a floor."""
        raise NotImplementedError

    @property
    def friction(self) -> float:
        """The same, as its keys have it."""
        return self.grip

    @property
    def top_speed(self) -> float:
        """Once it is `prepared`."""
        return math.inf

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

        path = cls.bundled_model if source is None else Path(source)
        if path.name in cls.bundled_names and not path.is_file():
            path = cls.bundled_model.with_stem(path.name)
        return read_vehicle_file(path, cls.fit, on_a_floor=cls.stands_on_a_floor)
