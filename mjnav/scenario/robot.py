"""The keys of one `[[robots]]` table."""

import math
from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator
from scipy.spatial.transform import Rotation

from mjnav.bodies import POINT_MASS, AnyVehicle, Body
from mjnav.bodies.model_kinds import kind_of_model
from mjnav.bodies.wheeled.model_keys import URDF_KEYS
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.scenario.sections import set_default_vector
from mjnav.support.schema import NonNegative, Number, Positive, Section, Vector

KEYS_FROM_VEHICLE_MODEL = ("mass", "radius")
"""The keys of a robot that its vehicle's model overrules."""
_KEYS_OF_ONE_MODEL = (*URDF_KEYS, "reversed", "effectiveness")
"""The keys of a vehicle that mean nothing for another model."""

DragKind = Literal["none", "linear", "quadratic", "ripple", "coulomb"]

Route = Annotated[
    Annotated[Literal["auto"], Tag("<word>")] | Annotated[tuple[Vector, ...], Field(max_length=100_000), Tag("<list>")],
    Discriminator(lambda route: "<word>" if isinstance(route, str) else "<list>"),
]
"""The word "auto", or a list of waypoints."""


class Drag(Section):
    """The true drag, which the controller is never told.

    Attributes:
        kind: The model of the drag. docs/scenarios.md gives each one's force.
        alpha: Its strength: in N s/m, or for quadratic drag in N s^2/m^2.
        force: The force that Coulomb drag approaches at speed, in newtons. Its `alpha` is its slope at rest.
    """

    kind: DragKind = "none"
    alpha: NonNegative = 0.0
    force: Positive | None = None

    @model_validator(mode="after")
    def _needs_kind_and_alpha(self) -> Self:
        if self.kind != "none" and "alpha" not in self.model_fields_set:
            raise ValueError(f"{self.kind} drag needs its strength: add alpha")
        if self.alpha and "kind" not in self.model_fields_set:
            raise ValueError('alpha alone does nothing: add kind = "linear", "quadratic", "ripple" or "coulomb"')
        if self.kind == "coulomb" and self.force is None:
            raise ValueError("coulomb drag needs the force that it approaches at speed: add force")
        return self

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Return no keys if there is no drag, so that adding only a kind, or only an alpha, is still refused."""
        return {} if self == Drag() else super().to_document(without=without)

    @property
    def bound(self) -> float:
        """The least alpha with |f| <= alpha |v| (N s/m). For quadratic drag, which has none, the value at 1 m/s."""
        # The ripple's factor, alpha/16 (exp(-|v|) + 1), is largest at rest.
        return {"none": 0.0, "ripple": self.alpha / 8}.get(self.kind, self.alpha)

    @property
    def is_bounded(self) -> bool:
        """Whether `bound` holds at every speed."""
        return self.kind != "quadratic" or self.alpha == 0


class Robot(Section):
    """One robot and its trip. The controller is never told `mass`, `payload` or `drag`.

    Attributes:
        start: The initial position, in metres. Two coordinates make the world 2D, and three make it 3D.
        goal: The position to reach, in metres.
        radius: The robot's radius, in metres. It may be 0.
        mass: The true mass, in kilograms.
        payload: A load at the robot's centre of mass, in kilograms. It adds to the mass of a sphere or of a vehicle.
        height: The height of a sphere in 2D, in metres. What a world file has above it is no obstacle. By default
            every shape counts, however high. A wheeled robot's height comes from its model.
        velocity: The initial velocity, in metres per second. By default the robot is at rest.
        drag: The true drag, as in `{"kind": "linear", "alpha": 0.5}`.
        route: Waypoints to visit in order, or "auto" to plan them.
        waypoint_tolerance: The distance within which a waypoint counts as reached, in metres.
        vehicle: A body in place of the force-driven sphere, as in `{"kind": "wheeled"}` or `{"kind": "multirotor"}`.
            Its model gives the mass and the radius.
        heading_deg: A wheeled robot's initial heading, in degrees from +x. By default it faces its first target.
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
    height: Positive | None = None
    payload: NonNegative = 0.0

    @property
    def total_mass(self) -> float:
        """The true mass with the payload (kg)."""
        return (self.vehicle.model.mass if self.vehicle else self.mass) + self.payload

    @property
    def body(self) -> Body:
        """The vehicle, or else the paper's point mass."""
        return self.vehicle or POINT_MASS

    @property
    def attitude(self) -> tuple[float, float, float, float]:
        """The initial attitude, as a quaternion with its scalar first."""
        half = math.radians(self.heading_deg or 0.0) / 2 if self.body.has_heading else 0.0
        return math.cos(half), 0.0, 0.0, math.sin(half)

    @property
    def own_velocity(self) -> Array:
        """The initial velocity in the body frame (m/s)."""
        return Rotation.from_quat(self.attitude, scalar_first=True).apply(as_vec(self.velocity), inverse=True)

    @model_validator(mode="after")
    def _at_rest_by_default(self) -> Self:
        set_default_vector(self, "velocity", (0.0,) * len(self.start))
        return self

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Return the keys as a dictionary, without any default that the vehicle's model overrules.

        Read back, such a default would look like the user's own value, and get a warning.

        Args:
            without: Keys to leave out.
        """
        document = super().to_document(without=without)
        for key in KEYS_FROM_VEHICLE_MODEL:
            default = Robot.model_fields[key].default
            if self.vehicle and document.get(key) == default and getattr(self.vehicle.model, key) != default:
                del document[key]
        if not self.payload:
            document.pop("payload", None)
        return document


def with_model_paths(robot: Any, model_paths: list[Path]) -> Any:
    """Return a robot's table, with the scenario's `model_paths` handed to a vehicle that has a URDF file to read."""
    vehicle = robot.get("vehicle") if isinstance(robot, dict) else None
    if not isinstance(vehicle, dict) or vehicle.get("kind", kind_of_model(vehicle.get("model"))) != "wheeled":
        return robot
    return robot | {"vehicle": vehicle | {"model_paths": model_paths}}


def with_vehicle_model(robot: Any, model: str | Path) -> Any:
    """Return a robot's table with another model, as `--robot` gives it, and without the keys of the earlier body."""
    if not isinstance(robot, dict):
        return robot
    kind = kind_of_model(model) or "wheeled"
    vehicle = robot.get("vehicle")
    kept = {}
    if isinstance(vehicle, dict) and (vehicle.get("kind") or kind_of_model(vehicle.get("model")) or kind) == kind:
        replaced = _KEYS_OF_ONE_MODEL if "model" in vehicle else ()
        kept = {key: value for key, value in vehicle.items() if key not in replaced}
    others = {key: value for key, value in robot.items() if key not in KEYS_FROM_VEHICLE_MODEL}
    return others | {"vehicle": kept | {"kind": kind, "model": model}}
