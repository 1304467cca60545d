"""The interface between a robot's body and the rest of mjnav.

The scene's MJCF, the stepping, the log, the report and the video are all derived from what a body declares here.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Discriminator, Field, PlainValidator, Tag, WithJsonSchema, field_validator, model_validator

from mjnav.bodies.model import VehicleModel
from mjnav.bodies.parts import Joint
from mjnav.geometry.rotation import Quaternion
from mjnav.geometry.vector import ZERO, Vec, as_vec
from mjnav.jit import Array, by_reference
from mjnav.support.schema import NonNegative, Section
from mjnav.support.text import listed

_Scale = Annotated[NonNegative, Field(le=100)]
Effectiveness = Annotated[
    Annotated[_Scale, Tag("<number>")] | Annotated[tuple[_Scale, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple | np.ndarray) else "<number>"),
]
"""A factor on the force of every actuator, or one for each."""


class Motion(NamedTuple):
    """The true state of a vehicle's own frame, as its drive loop sees it."""

    velocity: Vec
    """The velocity in the world frame (m/s)."""
    attitude: Quaternion
    spin: Vec
    """The angular velocity, in the vehicle's own frame (rad/s)."""
    joint_speeds: Array
    """MuJoCo's `qvel`, starting after the free joint's six entries."""


DRIVE_MEMORY = 4
"""The largest number of state variables that a drive loop can have."""


class Command(NamedTuple):
    """The input of the drive loop of a body that `takes_twists`. Other drive loops get a plain force."""

    force: Vec
    reverse: bool
    """Whether to follow the force by driving backwards."""
    is_twist: bool
    linear: float
    """The twist's speed (m/s)."""
    angular: float
    """The twist's turn rate (rad/s)."""
    is_restricted: bool = False
    """Whether to steer by the force, but at the speed `linear`, and with a turn rate between 0 and `angular`."""


STOP = Command(force=ZERO, reverse=False, is_twist=True, linear=0.0, angular=0.0)


@by_reference
class Actuation(NamedTuple):
    """The arrays in which a drive loop returns its results."""

    controls: Array
    """MuJoCo's `ctrl`, for each of the model's actuators."""
    is_saturated: Array
    """One number: 1 if the drive could not deliver what was commanded, and otherwise 0."""
    force: Array
    """The equivalent force, for the log (N). Only a body whose `stepping` has `evaluates_once` need set it."""
    memory: Array
    """The loop's `drive_memory` state variables, which the engine integrates from zero. The loop only reads them."""
    memory_rate: Array
    """Their time derivatives."""


class Drive(NamedTuple):
    """A vehicle's inner loop, which turns a controller's command into MuJoCo's controls."""

    loop: Callable[[Any, Any, Motion, Actuation], None]
    """A compiled function of `tables`, the command, the motion and the outputs.

    It runs on every evaluation of the dynamics, so it must keep no state outside `Actuation.memory`.
    """
    tables: Any
    """The loop's parameters: a named tuple, marked `by_reference`."""


class Conditions(NamedTuple):
    """What a drive loop may need to know about the scenario."""

    gravity: tuple[float, ...]
    force_limit: float
    """The hardware's limit (N). A force is clipped to it before it reaches the loop, but a twist is not."""
    velocity: Array
    """The initial velocity, in the vehicle's own frame (m/s)."""


class Readings(NamedTuple):
    """What the engine logs of one vehicle, with a row for each logged instant."""

    velocity: Array
    """The velocity in the world frame (m/s)."""
    attitude: Array
    """Quaternions, scalar first."""
    spin: Array
    """The angular velocity, in the vehicle's own frame (rad/s)."""
    is_saturated: Array
    twist: Array
    """The speed (m/s) and the turn rate (rad/s) that a body which `needs_twists` was sent on the last tick."""
    actuator_force: Array
    """MuJoCo's array of that name, for the vehicle's actuators."""
    joint_angle: Array
    """The angles of the vehicle's `logged_joints` (rad)."""
    joint_speed: Array
    """The speeds of the same joints (rad/s)."""


class Footprint(NamedTuple):
    """A vehicle's outline from above, with its joints at rest."""

    corners: Array
    """(count, 2), anticlockwise, in the vehicle's own frame (m)."""
    top: float
    """How far (m) the vehicle extends above or below its origin. A tilt moves that part beyond the outline."""

    @property
    def reach(self) -> float:
        """The distance (m) from the origin to the farthest corner."""
        return float(np.linalg.norm(self.corners, axis=1).max())


class Channel(NamedTuple):
    """An array that a body adds to the log, of shape (T, robots) or (T, robots, columns)."""

    name: str
    read: Callable[[Readings], Array]
    """Computes one robot's part of the array."""
    title: str
    """The title of the channel's plot. Without one the channel is not plotted."""
    quantity: str
    unit: str
    column: str
    """What one column stands for, such as "wheel". It is empty if there are no columns."""
    limits: tuple[float, ...] = ()
    """The values at which the plot has a line."""
    caption: str = ""
    column_names: tuple[str, ...] = ()
    """A name for each column, if the columns are different quantities."""


class Handling(NamedTuple):
    """How a body's response falls short of a point mass's. Gains are derived from it."""

    dead_time: float = 0.0
    """How long (s) the body's acceleration lags the command."""
    acceleration: float = math.inf
    """The acceleration (m/s^2) that is available in every direction."""
    settings: tuple[tuple[str, float], ...] = ()
    """The keys and values of the body's inner loop that the two figures above assume."""
    weakness: str = ""
    """A sentence on what limits the body's response, if anything notable does."""
    top_speed: float = math.inf
    overhang: float = 0.0
    """How far (m) the body extends beyond the radius that a controller is told of."""
    turn_rate: float = math.inf
    turn_acceleration: float = math.inf
    """With `turn_rate`, the most that a drive which does not measure its turning gives (rad/s and rad/s^2)."""


class Stepping(NamedTuple):
    """How the engine should step a body."""

    evaluates_once: bool = False
    """Whether each step is one plain `mj_step`, with no second evaluation of the dynamics at its end.

    That halves the cost of contacts. The path is then linear within a step, and the drive loop reports the force.
    """
    min_batch: int | None = None
    """The fewest steps to take before checking whether the run is over. None leaves that to the plant."""


class Body(Section):
    """What a robot is. The defaults describe a sphere in free space that is commanded by a force."""

    noun: ClassVar[str]
    """Names the body in messages."""
    handicap: ClassVar[str] = "which cannot push in any direction at once"
    """A clause that says how the body differs from the paper's point mass."""
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    is_in_theorem: ClassVar[bool] = False
    """Whether the theorem covers the body. Only then can a run get a guarantee."""
    takes_twists: ClassVar[bool] = False
    """Whether a controller may command a speed and a turn rate. The drive loop is then given a `Command`."""
    has_heading: ClassVar[bool] = False
    """Whether the body starts at `heading_deg`, and turns to face where it goes."""
    drive_memory: ClassVar[int] = 0
    """How many state variables its drive loop has, up to `DRIVE_MEMORY`."""
    stepping: ClassVar[Stepping] = Stepping()
    needs_floor: ClassVar[bool] = False
    """Whether the MJCF and the video need a floor for the body. Only a `GroundVehicle` does."""

    @property
    def needs_twists(self) -> bool:
        """Whether the drive takes only twists. The control stage then converts a force, so the run needs ticks."""
        return False

    @property
    def footprint(self) -> Footprint | None:
        """The outline that clearance is measured from. With None it is measured from a sphere."""
        return None

    @property
    def origin_height(self) -> float:
        """The z (m) of the body's origin in a 2D world."""
        return 0.0

    @property
    def channels(self) -> tuple[Channel, ...]:
        """What the body adds to the log."""
        return ()

    def handling(self, gravity: float) -> Handling:
        """Return how the body responds to commands under gravity of this magnitude (m/s^2)."""
        return Handling()

    def engine_gravity(self, gravity: tuple[float, ...]) -> tuple[float, ...]:
        """Return the three components of gravity (m/s^2) that MuJoCo gets, for a scenario's two or three."""
        return as_vec(gravity)


class PointMass(Body):
    """The paper's robot: a sphere that can push in any direction at once. Its mass and radius are the robot's keys."""

    noun = "point mass"
    is_in_theorem = True


class Vehicle(Body):
    """A free body with actuators of its own. Its fields are the keys of a robot's `vehicle` table.

    The model file is read during validation and kept in full, so a scenario needs no file to be run or sent elsewhere.
    """

    dimensions = (3,)
    bundled_model: ClassVar[Path]
    """The default for `model`."""
    bundled_names: ClassVar[tuple[str, ...]] = ()
    """The files beside `bundled_model` that `model` may name without a path or a suffix."""

    kind: str
    model: Annotated[VehicleModel, PlainValidator(lambda model: model), WithJsonSchema({})] = Field(
        default=None, validate_default=True
    )
    effectiveness: Effectiveness | None = None

    def effectiveness_problem(self, effectiveness: float | tuple[float, ...] | None) -> str:
        """Return why a value of `effectiveness` does not fit the model's actuators, or an empty string."""
        labels = [actuator.label for actuator in self.model.actuators]
        if not isinstance(effectiveness, tuple) or len(effectiveness) == len(labels):
            return ""
        return (
            f"the model has {len(labels)} actuators, not {len(effectiveness)}: "
            f"give one number for all, or one each for {listed(labels, 12)}"
        )

    @model_validator(mode="after")
    def _check_effectiveness(self) -> Self:
        problem = self.effectiveness_problem(self.effectiveness)
        if problem:
            raise ValueError(f"effectiveness: {problem}")
        return self

    @classmethod
    def fit(cls, model: VehicleModel) -> VehicleModel:
        """Return the model in the vehicle's own frame. Raise `InputError` for a model that is not of this kind."""
        return model

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        """Return a copy with the omitted keys derived. Raise `InputError` if it cannot move under this gravity."""
        return self

    def drive_under(self, conditions: Conditions) -> Drive:
        """Return the vehicle's inner loop. A subclass overrides this, or defines a method `drive(gravity)`."""
        return self.drive(conditions.gravity)  # type: ignore[attr-defined]  # A wheeled robot has a key of this name.

    def warnings(self) -> Iterator[str]:
        """Yield a message for each key or part of the model that is not used as written."""
        return iter(())

    @property
    def logged_joints(self) -> tuple[Joint, ...]:
        """The hinges whose angles and speeds the channels may read."""
        return ()

    def joint_speeds(self, velocity: Array) -> Array:
        """Return the initial `qvel` of the joints, given the initial velocity in the vehicle's own frame."""
        return np.zeros(self.model.other_dofs)

    @property
    def top_speed(self) -> float:
        """The speed limit (m/s) of a vehicle that has been `prepared`."""
        return math.inf

    @property
    def tilt_limit(self) -> float | None:
        """The largest tilt (degrees) that the drive loop commands, if it commands any."""
        return None

    @property
    def summary(self) -> str:
        """A few words on the model, for reports."""
        return f"{self.model.mass:.4g} kg"

    @field_validator("model", mode="before")
    @classmethod
    def _read_model(cls, source: Any) -> VehicleModel:
        """Return the model that `source` names, fitted to this kind of vehicle."""
        if isinstance(source, VehicleModel):
            return cls.fit(source)
        if not isinstance(source, str | Path | None):
            raise ValueError(f"write the path of an MJCF, URDF or xacro file, not {source!r}")
        from mjnav.bodies.model_file import read_vehicle_file  # MuJoCo is slow to import

        path = cls.bundled_model if source is None else Path(source)
        if path.name in cls.bundled_names and not path.is_file():
            path = cls.bundled_model.with_stem(path.name)
        return read_vehicle_file(path, cls.fit, needs_floor=cls.needs_floor)


class GroundVehicle(Vehicle):
    """A vehicle that moves through its contacts with a floor, at the fixed timestep of its own file.

    A subclass must give its `footprint` and its `grip`.
    """

    dimensions = (2,)
    needs_floor = True
    has_heading = True
    drive_memory = 2  # Exported scenes have room for exactly this many.
    stepping = Stepping(evaluates_once=True, min_batch=256)

    @property
    def footprint(self) -> Footprint:
        raise NotImplementedError

    @property
    def grip(self) -> float:
        """The coefficient of friction with the floor, as the model's file has it."""
        raise NotImplementedError

    @property
    def friction(self) -> float:
        """The coefficient of friction with the floor that is simulated, which a key may have changed."""
        return self.grip

    @property
    def origin_height(self) -> float:
        return self.model.height

    def engine_gravity(self, gravity: tuple[float, ...]) -> tuple[float, ...]:
        """The scenario's gravity acts along the floor, as on a slope. The model's own holds the vehicle down."""
        return (*gravity, -self.model.weight_per_kilogram)
