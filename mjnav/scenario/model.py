"""The scenario: everything that a run depends on. docs/scenarios.md describes each key."""

from collections.abc import Container, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from mjnav.bodies import Body
from mjnav.bodies.model import VehicleModel
from mjnav.controllers.kinds import ControllerKind, kind_of
from mjnav.controllers.settings import ControllerSettings
from mjnav.formats.packages import checked_model_paths
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.shapes import Polygon, Sphere
from mjnav.scenario.combinations import refuse_unsupported_combinations
from mjnav.scenario.events import MAX_EVENTS, Event, refuse_impossible_events, values_set
from mjnav.scenario.overrides import Document, Notes, with_notes, with_overrides
from mjnav.scenario.robot import KEYS_FROM_VEHICLE_MODEL, Robot, with_model_paths
from mjnav.scenario.sections import Disturbance, Fleet, GuardSettings, Hardware, Simulation, set_default_vector
from mjnav.scenario.user_force import UserForce, validated_force
from mjnav.sensing.keys import SensorKeys
from mjnav.support.randomness import noise_levels
from mjnav.support.schema import NonNegative, Positive, Vector
from mjnav.world.sources import SOURCES

FORMAT = 1
"""The version of every file that mjnav writes."""

MAX_ROBOTS = 2_000
MAX_VEHICLE_MODELS = 8
LONGEST_DURATION = 1e6

DEFAULT_RATE = 500.0
"""The control rate (Hz) of a scenario that needs ticks, but gives no rate."""
_DEFAULT_TWIST_RATE = 50.0
"""The same for a robot that is sent twists, which real ones are far less often."""
TICK_EFFECTS = ("delay", "position_noise", "velocity_noise")
"""The keys of `[hardware]` that need a rate."""

_WRITTEN_LAST = ("lidar", "sensors", "obstacles", "map_file", "map_unknown", "map_is_belief", "world_file", "tracks")
"""These keys are inherited, and so come first in the class. A file reads better with its name and duration first."""


def _refuse_notes_from_a_file(notes: Any) -> Notes:
    if not isinstance(notes, Notes):
        raise ValueError("unknown key. Remove it, or make it a comment with #")
    return notes


class Scenario(SensorKeys):
    """A world, its robots and their controller. A key left at None is derived when the scenario is run.

    Tables may be given as dictionaries, with the keys that docs/scenarios.md lists. `obstacles_file=` adds the spheres
    listed in a CSV file, and `map_resolution=` gives the size of a MovingAI map's cells. `model_paths=` lists
    the folders in which a URDF file's packages and a Gazebo world's models are looked for. `ignore_missing=` lists the
    URIs of missing models and meshes that a Gazebo world is read without.

    Attributes:
        robots: A list of `Robot`. Several make a fleet, with the highest priority first.
        obstacles: A list of `Sphere`, `Star`, `Polygon` and `Ellipsoid`.
        name: The name that reports and videos show.
        duration: The longest that a run lasts, in seconds.
        workspace_radius: The radius of the workspace boundary, in metres. By default it holds everything, with room
            to spare.
        workspace_center: The centre of the workspace. The default is the origin.
        gravity: The acceleration of gravity, in m/s^2. By default there is none in 2D, and Earth's in 3D.
        wind: The velocity of the air, in m/s. Drag acts on a robot's velocity relative to it.
        goal_tolerance: The distance from its goal within which a robot has arrived, in metres.
        dwell: The run ends once every robot has stayed within `goal_tolerance` for this many seconds.
        controller: The controller's `name`, and its gains or a `cruise_speed` to derive them from.
        disturbance: The `amplitude`, `frequency` and `phase` of a sinusoidal force on every robot.
        fleet: The `spacing` and the `sensing_radius` of several robots.
        hardware: The rate, delay, lag, force limit, noise, pose error and sensing range of a real controller.
        guard: The bounds of the guard, which overrules any command that could lead to a collision.
        simulation: The timestep, the integrator, the log's interval, and whether bodies bounce.
        events: Changes during the run, as in `[{"time": 10, "set": {"robots.mass": 0.6}}]`.
        force: The name of an extra force on every robot, which `run(scenario, force=...)` gives. It is never imported.
        map_file: A ROS or MovingAI map. It is read when the scenario is made.
        map_unknown: Whether the map's unknown cells are "blocked" or "free".
        map_is_belief: Whether the map is only what the robot knows, and the `world_file` is the truth.
        world_file: An MJCF or Gazebo world, whose fixed shapes are obstacles.
        tracks: A recording of people, as in `{"file": "people.txt", "fps": 25}`.
        lidar: A lidar's beams and range. With a lidar, a robot knows the world only from its scans.
        sensors: A table for each sensor that was added with `mjnav.sensing.register`.
        notes: Messages about what reading the files left out or overruled. They are neither saved nor compared, and
            cannot be given as a key.
    """

    reading_keys: ClassVar[tuple[str, ...]] = (
        "obstacles_file",
        "map_resolution",
        "model_paths",
        "ignore_missing",
        "format",
    )

    name: Annotated[str, Field(max_length=200)] = "scenario"
    duration: Annotated[Positive, Field(le=LONGEST_DURATION)] = 100.0
    workspace_radius: Positive | None = None
    workspace_center: Vector = ()
    gravity: Vector = ()
    wind: Vector = ()
    goal_tolerance: Positive = 0.1
    dwell: NonNegative | None = None
    force: Annotated[UserForce | None, PlainValidator(validated_force), WithJsonSchema({})] = None
    controller: ControllerSettings = ControllerSettings()
    disturbance: Disturbance | None = None
    fleet: Fleet = Fleet()
    hardware: Hardware = Hardware()
    guard: GuardSettings | None = None
    simulation: Simulation = Simulation()
    robots: Annotated[tuple[Robot, ...], Field(min_length=1, max_length=MAX_ROBOTS)]
    events: Annotated[tuple[Event, ...], Field(max_length=MAX_EVENTS)] = ()
    notes: Annotated[SkipJsonSchema[tuple[str, ...]], BeforeValidator(_refuse_notes_from_a_file)] = Field(
        default=(), exclude=True, repr=False
    )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._compared_values() == other._compared_values()

    def __hash__(self) -> int:
        return hash(self._compared_values())

    def _compared_values(self) -> tuple[object, ...]:
        return tuple(value for key, value in self if key != "notes")

    @property
    def dimension(self) -> int:
        """The number of coordinates of a position: 2 or 3."""
        return len(self.robots[0].start)

    @property
    def horizon(self) -> float:
        """The time up to which moving obstacles matter (s)."""
        return self.duration

    @property
    def controller_kind(self) -> ControllerKind:
        """The registered controller that `controller.name` selects."""
        return kind_of(self.controller)

    @property
    def body(self) -> Body:
        """The first robot's body. All robots of a fleet have the same kind of body."""
        return self.robots[0].body

    @property
    def needs_twists(self) -> bool:
        """Whether any robot's drive takes only twists, which the control stage must then give it on ticks."""
        return any(robot.body.needs_twists for robot in self.robots)

    @property
    def drive_memory(self) -> int:
        """The largest number of state variables that a robot's drive loop has."""
        return max(robot.body.drive_memory for robot in self.robots)

    @property
    def tick_rate(self) -> float:
        """The control rate (Hz) if the controller runs on ticks: `hardware.rate`, or else a default."""
        return self.hardware.rate or (_DEFAULT_TWIST_RATE if self.needs_twists else DEFAULT_RATE)

    @property
    def is_sampled(self) -> bool:
        """Whether the controller runs on ticks. Sensors, pose error, twists and some controllers always do."""
        if self.hardware.rate or self.has_pose_error or self.all_sensors or self.needs_twists:
            return True
        return self.controller_kind.needs_ticks

    @property
    def has_pose_error(self) -> bool:
        """Whether `[hardware]`, or an event, puts a bias, a drift or a heading error in the measured pose."""
        return bool(self.hardware.pose_errors) or any(map(any, values_set(self, "hardware.position_bias")))

    @property
    def may_be_mislocated(self) -> bool:
        """Whether the measured pose can differ from the true one by more than white noise on the position."""
        return self.has_pose_error or any(self.sensors or ())

    @property
    def is_random(self) -> bool:
        """Whether a run depends on `hardware.seed`. A user's controller is not taken into account."""
        return any(self.random_keys().values()) or any(sensor.is_random for sensor in self.all_sensors)

    def random_keys(self) -> dict[str, float]:
        """Return, by dotted name, the value of each key that makes a run depend on `hardware.seed` unless it is 0."""
        return noise_levels(self)

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Return the keys as nested dictionaries, in the order in which they are saved.

        Args:
            without: Keys to leave out.
        """
        document = super().to_document(without=without)
        document.pop("notes", None)
        if self.map_unknown == "blocked":
            document.pop("map_unknown", None)
        if not self.map_is_belief:
            document.pop("map_is_belief", None)
        if not any(self.wind):
            document.pop("wind", None)
        if not self.events:
            document.pop("events", None)
        return {key: document[key] for key in sorted(document, key=lambda key: key in _WRITTEN_LAST)}

    def updated(self, overrides: Mapping[str, Any]) -> "Scenario":
        """Return a copy with some keys changed.

        Args:
            overrides: Keys as `--set` names them, and their values: `{"controller.k_v": 5, "robots.mass": 2}`.
        """
        return overridden(self._as_given(), overrides)

    def _as_given(self) -> Document:
        """Return the keys, without those whose absence has another meaning than their default."""
        document = with_notes(self.to_document(), self.notes)
        for robot, table in zip(self.robots, document["robots"], strict=True):
            for key in KEYS_FROM_VEHICLE_MODEL:  # Only a given value gets a warning when a vehicle overrules it.
                table.pop(key, None)
                if key in robot.model_fields_set:
                    table[key] = getattr(robot, key)
            if robot.vehicle:
                table["vehicle"] = robot.vehicle.given(also=("kind", "model"))
        document["wind"] = self.wind  # so that one of its components can be set
        document["controller"] = self.controller.given()  # A cruise speed derives only the gains that are left out.
        if "seed" not in self.hardware.model_fields_set:  # An environment draws its own seed unless one is given.
            del document["hardware"]["seed"]
        return document

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, document: Any) -> Any:
        """Check the format's version, and replace the name of each file by its contents."""
        if not isinstance(document, dict):
            return document
        document = dict(document)
        version = document.pop("format", FORMAT)
        if version != FORMAT:
            raise ValueError(f"format: this mjnav reads format {FORMAT}, not {version!r}: upgrade mjnav")
        model_paths = document["model_paths"] = checked_model_paths(document.get("model_paths", ()))
        if model_paths and isinstance(document.get("robots"), list | tuple):
            document["robots"] = [with_model_paths(robot, model_paths) for robot in document["robots"]]
        for kind in SOURCES:
            notes = kind.read_files(document)
            document = with_notes(document, notes)
        del document["model_paths"]
        return document

    @field_validator("robots", mode="before")
    @classmethod
    def _refuse_too_many(cls, robots: Any) -> Any:
        """Count the robots before they are validated, since that reads the model of each vehicle."""
        if isinstance(robots, list | tuple) and len(robots) > MAX_ROBOTS:
            raise ValueError(f"give at most {MAX_ROBOTS:,}")
        return robots

    @field_validator("name")
    @classmethod
    def _replace_unprintable(cls, name: str) -> str:
        return "".join(character if character.isprintable() else " " for character in name)

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Fill in the default vectors, and refuse mixed dimensions and unsupported combinations."""
        set_default_vector(self, "workspace_center", (0.0,) * self.dimension)
        set_default_vector(self, "gravity", (0.0, 0.0, -9.81) if self.dimension == 3 else (0.0, 0.0))
        set_default_vector(self, "wind", (0.0,) * self.dimension)
        for key, vector in self._vectors().items():
            if len(vector) != self.dimension:
                raise ValueError(
                    f"{key}: is {len(vector)}D, but robots.0.start makes the world {self.dimension}D: "
                    f"give {self.dimension} coordinates everywhere"
                )
        if self.map_is_belief and not (self.map_file and self.world_file):
            raise ValueError(
                "map_is_belief: it needs a map_file, which the robot knows, and a world_file, which is the truth: "
                f"add the {'world_file' if self.map_file else 'map_file'}"
            )
        refuse_unsupported_combinations(self, self.robots, self.simulation, is_guarded=self.guard is not None)
        refuse_impossible_events(self)
        return self

    def _vectors(self) -> dict[str, tuple[float, ...]]:
        """Return the vectors that must have the world's dimension, by dotted key."""
        vectors = {"workspace_center": self.workspace_center, "gravity": self.gravity, "wind": self.wind}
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
        if self.hardware.position_bias:
            vectors["hardware.position_bias"] = self.hardware.position_bias
        if self.disturbance:
            vectors |= {f"disturbance.{key}": vector for key, vector in self.disturbance}
        return vectors


def vehicle_models(scenario: Scenario) -> list[VehicleModel]:
    """Return the distinct models of the scenario's vehicles, in the order of the robots."""
    return list(dict.fromkeys(robot.vehicle.model for robot in scenario.robots if robot.vehicle))


def overridden(document: Document, overrides: Mapping[str, Any]) -> Scenario:
    """Return the scenario that a document describes, with some keys changed."""
    changed = with_overrides(document, overrides)
    occupancy = changed.get("map_file")
    is_switched = changed.get("map_unknown", "blocked") != document.get("map_unknown", "blocked")
    if is_switched and isinstance(occupancy, OccupancyMap) and occupancy.unknown is None:
        warning = "map_unknown is not used: this map has only walls and free cells. Set map_file to the ROS map."
        changed = with_notes(changed, [warning])
    return Scenario(**changed)
