"""The scenario: everything that a run depends on. docs/scenarios.md describes each key."""

import math
from collections.abc import Container, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema
from scipy.spatial.transform import Rotation

from mjnav.bodies import POINT_MASS, AnyVehicle, Body
from mjnav.bodies.model import VehicleModel
from mjnav.controllers.kinds import ControllerKind, kind_of
from mjnav.controllers.settings import ControllerSettings
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import Polygon, Sphere
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.scenario.combinations import refuse_what_does_not_combine
from mjnav.scenario.overrides import Document, Notes, with_notes, with_overrides
from mjnav.sensing.keys import SensorKeys
from mjnav.support.randomness import Noise, noise_levels
from mjnav.support.schema import NonNegative, Number, Positive, Section, Vector, Whole
from mjnav.world.sources import SOURCES

FORMAT = 1
"""The version of every file that mjnav writes."""

MOST_ROBOTS = 2_000
MAX_VEHICLE_MODELS = 8
LONGEST_DURATION = 1e6

DEFAULT_RATE = 500.0
TICK_EFFECTS = ("delay", "position_noise", "velocity_noise")
FROM_THE_MODEL = ("mass", "radius")
"""The keys of a robot that its vehicle's model overrules."""

_LAST = ("lidar", "sensors", "obstacles", "map_file", "map_unknown", "world_file", "tracks")
"""A file reads best with its name and duration first."""

DragKind = Literal["none", "linear", "quadratic", "ripple"]
Integrator = Literal["RK4", "Euler", "implicit", "implicitfast", "discrete"]


Route = Annotated[
    Annotated[Literal["auto"], Tag("<word>")] | Annotated[tuple[Vector, ...], Field(max_length=100_000), Tag("<list>")],
    Discriminator(lambda route: "<word>" if isinstance(route, str) else "<list>"),
]


class Drag(Section):
    """The true drag, which the controller never sees."""

    kind: DragKind = "none"
    alpha: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.kind != "none" and "alpha" not in self.model_fields_set:
            raise ValueError(f"{self.kind} drag needs its strength: add alpha")
        if self.alpha and "kind" not in self.model_fields_set:
            raise ValueError('alpha alone does nothing: add kind = "linear", "quadratic" or "ripple"')
        return self

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """No drag is no keys, so that setting only a kind, or only an alpha, on top of it is still refused."""
        return {} if self == Drag() else super().to_document(without=without)

    @property
    def bound(self) -> float:
        """The least alpha with |f| <= alpha |v|. Quadratic drag has none, and gives its value at 1 m/s."""
        return {"none": 0.0, "ripple": self.alpha / 8}.get(self.kind, self.alpha)

    @property
    def is_bounded(self) -> bool:
        return self.kind != "quadratic" or self.alpha == 0


class Robot(Section):
    """One robot, and its trip. The controller never sees `mass` or `drag`.

    Attributes:
        start: Where it begins, in metres. Its length makes the world 2D or 3D.
        goal: Where it is to go.
        radius: In metres. It may be 0.
        mass: The true one, in kilograms.
        velocity: At the start. By default it is at rest.
        drag: The true one, as in `{"kind": "linear", "alpha": 0.5}`.
        route: Waypoints to make for in turn, or "auto" to plan them.
        waypoint_tolerance: How near a waypoint counts as passing it, in metres.
        vehicle: A body in place of the force-driven sphere, as in `{"kind": "wheeled"}` or `{"kind": "multirotor"}`.
            Its model gives the mass and the radius.
        heading_deg: Of a wheeled robot's front at the start, from +x. By default it faces its first target.
    """

    start: Vector
    goal: Vector
    radius: NonNegative = 0.1
    mass: Annotated[Number, Field(ge=1e-9)] = 1.0
    velocity: Vector = ()
    drag: Drag = Drag()
    route: Route | None = None
    waypoint_tolerance: Positive | None = None
    vehicle: AnyVehicle | None = None
    heading_deg: Number | None = None

    @property
    def body(self) -> Body:
        return self.vehicle or POINT_MASS

    @property
    def attitude(self) -> tuple[float, float, float, float]:
        """At the start, as a quaternion."""
        half = math.radians(self.heading_deg or 0.0) / 2 if self.body.stands_on_a_floor else 0.0
        return math.cos(half), 0.0, 0.0, math.sin(half)

    @property
    def own_velocity(self) -> Array:
        """At the start, along its own three axes."""
        return Rotation.from_quat(self.attitude, scalar_first=True).apply(as_vec(self.velocity), inverse=True)

    @model_validator(mode="after")
    def _at_rest_by_default(self) -> Self:
        _default(self, "velocity", (0.0,) * len(self.start))
        return self

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """A default that the vehicle overrules is left out, or it would be read back as a wish.

        Args:
            without: Keys to leave out.
        """
        document = super().to_document(without=without)
        for key in FROM_THE_MODEL:
            if self.vehicle and document.get(key) == Robot.model_fields[key].default != getattr(
                self.vehicle.model, key
            ):
                del document[key]
        return document


class Disturbance(Section):
    """d_i(t) = amplitude_i sin(frequency_i t + phase_i), in newtons and radians."""

    amplitude: Vector
    frequency: Vector
    phase: Vector = ()

    @model_validator(mode="after")
    def _in_phase_by_default(self) -> Self:
        _default(self, "phase", (0.0,) * len(self.amplitude))
        return self


class Fleet(Section):
    spacing: Positive | None = None
    sensing_radius: Positive | None = None


class Hardware(Section):
    """Departures from the paper's continuous, all-seeing and all-powerful controller."""

    rate: Annotated[Number, Field(ge=1e-3, le=1e6)] | None = None
    delay: NonNegative = 0.0
    force_limit: Positive | None = None
    lag: NonNegative = 0.0
    position_noise: Noise = 0.0
    velocity_noise: Noise = 0.0
    obstacle_range: NonNegative | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0

    @property
    def effects(self) -> tuple[str, ...]:
        """The keys that are in force."""
        return tuple(key for key, value in self if key != "seed" and value != Hardware.model_fields[key].default)


class Simulation(Section):
    timestep: Positive | None = None
    integrator: Integrator = "RK4"
    log_interval: Positive | None = None
    contacts: StrictBool = False

    @model_validator(mode="after")
    def _only_rk4_adapts(self) -> Self:
        if self.integrator != "RK4" and self.timestep is None:
            raise ValueError(f"the {self.integrator} integrator needs a fixed step: set simulation.timestep")
        return self


def _from_a_reader(notes: Any) -> Notes:
    if not isinstance(notes, Notes):
        raise ValueError("unknown key. Remove it, or make it a comment with #")
    return notes


class Scenario(SensorKeys):
    """A world, its robots and their controller. A key left at None is derived when the scenario is run.

    Tables may be given as dictionaries, with the keys that docs/scenarios.md lists. `obstacles_file=` adds the spheres
    listed in a CSV file, and `map_resolution=` gives the size of a MovingAI map's cells.

    Attributes:
        robots: Each a `Robot`. Several make a fleet, highest priority first.
        obstacles: Each a `Sphere`, `Star`, `Polygon` or `Ellipsoid`.
        name: It is shown in reports and videos.
        duration: The most seconds that a run lasts.
        workspace_radius: Of the wall. By default, a ball that holds everything with room to spare.
        workspace_center: Of the wall. By default, the origin.
        gravity: An acceleration. By default there is none in 2D, and the earth's in 3D.
        goal_tolerance: How near its goal a robot has arrived, in metres.
        dwell: The run ends once every robot has stayed that near for so many seconds.
        controller: Its `name`, its gains, or a `cruise_speed` to derive them from.
        disturbance: The `amplitude`, `frequency` and `phase` of a sinusoidal force on every robot.
        fleet: The `spacing` and the `sensing_radius` of several robots.
        hardware: The rate, delay, lag, force limit, noise and range of a real controller.
        simulation: The step, the integrator, the log's interval, and whether bodies bounce.
        map_file: A ROS or MovingAI map. It is read at once.
        map_unknown: Whether that map's unknown cells are "blocked" or "free".
        world_file: An MJCF or Gazebo world, whose fixed shapes are obstacles.
        tracks: A recording of people, as in `{"file": "people.txt", "fps": 25}`.
        lidar: Its beams and range. With one, a robot knows only its scans.
        sensors: A table for each sensor that was added with `mjnav.sensing.register`.
        notes: What reading the files left out or overruled. It is no key: it is neither saved nor compared.
    """

    reading_keys: ClassVar[tuple[str, ...]] = ("obstacles_file", "map_resolution", "format")

    name: Annotated[str, Field(max_length=200)] = "scenario"
    duration: Annotated[Positive, Field(le=LONGEST_DURATION)] = 100.0
    workspace_radius: Positive | None = None
    workspace_center: Vector = ()
    gravity: Vector = ()
    goal_tolerance: Positive = 0.1
    dwell: NonNegative | None = None
    controller: ControllerSettings = ControllerSettings()
    disturbance: Disturbance | None = None
    fleet: Fleet = Fleet()
    hardware: Hardware = Hardware()
    simulation: Simulation = Simulation()
    robots: Annotated[tuple[Robot, ...], Field(min_length=1, max_length=MOST_ROBOTS)]
    notes: Annotated[SkipJsonSchema[tuple[str, ...]], BeforeValidator(_from_a_reader)] = Field(
        default=(), exclude=True, repr=False
    )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    @property
    def controller_kind(self) -> ControllerKind:
        return kind_of(self.controller.name)

    @property
    def has_a_floor(self) -> bool:
        """The robots are all of one kind."""
        return self.robots[0].body.stands_on_a_floor

    @property
    def is_sampled(self) -> bool:
        """Whether it needs ticks, even if it gives no rate."""
        return bool(self.hardware.rate or self.all_sensors) or not self.controller_kind.is_continuous

    def random_keys(self) -> dict[str, float]:
        """The value of each key that makes a run depend on `hardware.seed` unless it is zero, by dotted name."""
        return noise_levels(self)

    @property
    def is_random(self) -> bool:
        """Whether a run depends on `hardware.seed`, the controller aside."""
        return any(self.random_keys().values()) or any(sensor.is_random for sensor in self.all_sensors)

    @property
    def horizon(self) -> float:
        return self.duration

    def _values(self) -> tuple[object, ...]:
        return tuple(value for key, value in self if key != "notes")

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        unsaid = {"notes", "map_unknown"} if self.map_unknown == "blocked" else {"notes"}
        document = super().to_document(without=without)
        return {key: document[key] for key in sorted(document, key=_LAST.__contains__) if key not in unsaid}

    @property
    def dimension(self) -> int:
        return len(self.robots[0].start)

    def updated(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed.

        Args:
            overrides: Keys as `--set` names them, and their values: `{"controller.k_v": 5, "robots.mass": 2}`.
        """
        document = with_notes(self.to_document(), self.notes)
        for robot, table in zip(self.robots, document["robots"], strict=True):
            for key in FROM_THE_MODEL:  # only one that was given is worth a warning when a vehicle overrules it
                table.pop(key, None)
                if key in robot.model_fields_set:
                    table[key] = getattr(robot, key)
            if robot.vehicle:
                table["vehicle"] = robot.vehicle.given(also=("kind", "model"))
        document["controller"] = self.controller.given()  # a cruise speed derives only what was left out
        if "seed" not in self.hardware.model_fields_set:  # environments draw their own unless one was given
            del document["hardware"]["seed"]
        return overridden(document, overrides)

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, document: Any) -> Any:
        if not isinstance(document, dict):
            return document
        document = dict(document)
        if (version := document.pop("format", FORMAT)) != FORMAT:
            raise ValueError(f"format: this mjnav reads format {FORMAT}, not {version!r}: upgrade mjnav")
        for kind in SOURCES:
            notes = kind.read_files(document)
            document = with_notes(document, notes)
        return document

    @field_validator("robots", mode="before")
    @classmethod
    def _refuse_too_many(cls, robots: Any) -> Any:
        """Counts the robots before they are validated, which reads the model of each vehicle."""
        if isinstance(robots, list | tuple) and len(robots) > MOST_ROBOTS:
            raise ValueError(f"give at most {MOST_ROBOTS:,}")
        return robots

    @field_validator("name")
    @classmethod
    def _is_printable(cls, name: str) -> str:
        return "".join(character if character.isprintable() else " " for character in name)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _default(self, "workspace_center", (0.0,) * self.dimension)
        _default(self, "gravity", (0.0, 0.0, -9.81) if self.dimension == 3 else (0.0, 0.0))
        for key, vector in self._vectors().items():
            if len(vector) != self.dimension:
                raise ValueError(
                    f"{key}: is {len(vector)}D, but robots.0.start makes the world {self.dimension}D: "
                    f"give {self.dimension} coordinates everywhere"
                )
        refuse_what_does_not_combine(self)
        return self

    def _vectors(self) -> dict[str, tuple[float, ...]]:
        vectors = {"workspace_center": self.workspace_center, "gravity": self.gravity}
        for index, robot in enumerate(self.robots):
            vectors |= {f"robots.{index}.{key}": getattr(robot, key) for key in ("start", "goal", "velocity")}
            if isinstance(robot.route, tuple):
                vectors |= {f"robots.{index}.route.{number}": point for number, point in enumerate(robot.route)}
        for index, obstacle in enumerate(self.obstacles):
            if len(obstacle.center) != self.dimension:
                key = "vertices" if isinstance(obstacle, Polygon) else "center"
                vectors[f"obstacles.{index}.{key}"] = obstacle.center
            if isinstance(obstacle, Sphere) and obstacle.velocity:
                vectors[f"obstacles.{index}.velocity"] = obstacle.velocity
            if isinstance(obstacle, Sphere) and obstacle.path:
                vectors[f"obstacles.{index}.path"] = obstacle.path[0][1:]
        if self.disturbance:
            vectors |= {f"disturbance.{key}": vector for key, vector in self.disturbance}
        return vectors


def vehicle_models(scenario: Scenario) -> list[VehicleModel]:
    """Return the distinct models of the scenario's vehicles, in the order of the robots."""
    return list(dict.fromkeys(robot.vehicle.model for robot in scenario.robots if robot.vehicle))


def overridden(document: Document, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario that a document describes, with some keys changed."""
    changed = with_overrides(document, overrides)
    occupancy = changed.get("map_file")
    is_switched = changed.get("map_unknown", "blocked") != document.get("map_unknown", "blocked")
    if is_switched and isinstance(occupancy, OccupancyMap) and occupancy.unknown is None:
        note = "map_unknown is not used: this map has only walls and free cells. Set map_file to the ROS map."
        changed = with_notes(changed, [note])
    return Scenario(**changed)


def _default(section: Section, key: str, vector: tuple[float, ...]) -> None:
    """Fill in a vector whose default depends on the dimension."""
    if not getattr(section, key):
        object.__setattr__(section, key, vector)
