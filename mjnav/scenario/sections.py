"""The keys of a scenario's `[disturbance]`, `[fleet]`, `[guard]`, `[hardware]` and `[simulation]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from mjnav.scenario.hardware_effects import POSE_ERRORS
from mjnav.support.randomness import Noise
from mjnav.support.schema import NonNegative, Number, Positive, Section, Vector, Whole

Integrator = Literal["RK4", "Euler", "implicit", "implicitfast", "discrete"]
_MASS_UNCERTAINTY = 0.2
"""By default the guard covers masses within this fraction of the estimate."""


class Disturbance(Section):
    """A force on every robot, whose component i is -amplitude_i sin(frequency_i t + phase_i).

    Attributes:
        amplitude: In newtons.
        frequency: In radians per second.
        phase: In radians. The default is zero.
    """

    amplitude: Vector
    frequency: Vector
    phase: Vector = ()

    @model_validator(mode="after")
    def _zero_phase_by_default(self) -> Self:
        set_default_vector(self, "phase", (0.0,) * len(self.amplitude))
        return self


class Fleet(Section):
    """The distances that several robots keep from each other. Both are derived if they are left out.

    Attributes:
        spacing: The paper's r_bar, in metres. Followers leave gaps of twice this for the leader.
        sensing_radius: The distance between centres within which robots sense each other, in metres.
    """

    spacing: Positive | None = None
    sensing_radius: Positive | None = None


class GuardSettings(Section):
    """The bounds on which the guard relies. An empty `[guard]` table turns it on with these defaults.

    Attributes:
        mass: The lowest and the highest mass of a sphere, in kilograms. By default the controller's `mass_estimate`,
            give or take 20%.
        drag: A bound on a sphere's drag force divided by its speed, in N s/m.
        disturbance: A bound on any other force on a sphere, in newtons.
        margin: The clearance to keep, in metres.
        risk: The chance that Gaussian noise breaks the guarantee, over the whole duration.
        braking: The deceleration that a wheeled robot can count on, in m/s^2. By default it is measured from its model.
    """

    mass: tuple[Positive, Positive] | None = None
    drag: NonNegative = 0.0
    disturbance: NonNegative = 0.0
    margin: NonNegative = 0.0
    risk: Annotated[Positive, Field(lt=1)] = 1e-6
    braking: Positive | None = None

    def mass_range(self, estimate: float) -> tuple[float, float]:
        """Return `mass`, or else the default range around a mass estimate (kg)."""
        return self.mass or ((1 - _MASS_UNCERTAINTY) * estimate, (1 + _MASS_UNCERTAINTY) * estimate)

    @field_validator("mass", mode="before")
    @classmethod
    def _require_two_masses(cls, mass: Any) -> Any:
        if isinstance(mass, int | float) or (isinstance(mass, list | tuple) and len(mass) != 2):
            raise ValueError(f"give the lowest and the highest mass, as in [0.7, 2.0], not {mass!r:.60}")
        return mass

    @field_validator("mass")
    @classmethod
    def _require_ascending(cls, mass: tuple[float, float] | None) -> tuple[float, float] | None:
        if mass and mass[0] > mass[1]:
            raise ValueError(f"give the lowest mass first: [{mass[1]:g}, {mass[0]:g}]")
        return mass


class Hardware(Section):
    """Departures from the paper's ideal controller, which is continuous, with perfect sensing and unlimited force.

    Attributes:
        rate: The control rate, in hertz.
        delay: The time from a tick until its force acts, in seconds.
        force_limit: The largest force along each axis, in newtons.
        lag: The time constant of a first-order actuator, in seconds.
        position_noise: The standard deviation of the measured position, in metres.
        velocity_noise: The standard deviation of the measured velocity, in metres per second.
        position_bias: A constant error in the measured position, in metres.
        position_drift: A random walk in the measured position: its standard deviation after 1 m of travel, in metres.
        heading_bias_deg: A constant error in the measured heading, in degrees.
        heading_noise_deg: The standard deviation of the measured heading, in degrees.
        obstacle_range: The clearance at which an obstacle is first sensed, in metres.
        seed: The seed of all the noise in a run.
    """

    rate: Annotated[Number, Field(ge=1e-3, le=1e6)] | None = None
    delay: NonNegative = 0.0
    force_limit: Positive | None = None
    lag: NonNegative = 0.0
    position_noise: Noise = 0.0
    velocity_noise: Noise = 0.0
    position_bias: Vector | None = None
    position_drift: Noise = 0.0
    heading_bias_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    heading_noise_deg: Noise = 0.0
    obstacle_range: NonNegative | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0

    @property
    def effects(self) -> tuple[str, ...]:
        """The keys that make the hardware less than ideal."""
        changed = [key for key, value in self if value != Hardware.model_fields[key].default]
        harmless = ("seed",) if any(self.position_bias or ()) else ("seed", "position_bias")
        return tuple(key for key in changed if key not in harmless)

    @property
    def pose_errors(self) -> tuple[str, ...]:
        """The keys in use that put a bias, a drift or a heading error in the measured pose."""
        return tuple(key for key in self.effects if key in POSE_ERRORS)


class Simulation(Section):
    """How a run is integrated and logged.

    Attributes:
        timestep: A fixed step for MuJoCo, in seconds. By default the step is error-controlled.
        integrator: MuJoCo's integrator. Any other than RK4 needs a `timestep`.
        log_interval: The time between samples of the log, in seconds. By default it suits the duration.
        contacts: Whether bodies bounce off each other, so that the run continues after a collision.
    """

    timestep: Positive | None = None
    integrator: Integrator = "RK4"
    log_interval: Positive | None = None
    contacts: StrictBool = False

    @model_validator(mode="after")
    def _only_rk4_has_error_control(self) -> Self:
        if self.integrator != "RK4" and self.timestep is None:
            raise ValueError(f"the {self.integrator} integrator needs a fixed step: set simulation.timestep")
        return self


def set_default_vector(section: Section, key: str, vector: tuple[float, ...]) -> None:
    """Fill in a vector whose default depends on the dimension. Only a validator may call this, as tables are frozen."""
    if not getattr(section, key):
        object.__setattr__(section, key, vector)
