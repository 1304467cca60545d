"""Which of a controller's settings are searched, from where, and within which bounds."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from mjnav.controllers.choice import BUILT_IN
from mjnav.controllers.parameters import Parameter
from mjnav.controllers.settings import DERIVABLE, SMALLEST_TAU
from mjnav.errors import InputError
from mjnav.gains import formulas as gains
from mjnav.jit import Array
from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.tuning import Tuning
from mjnav.studies.ranges import Range
from mjnav.support.numbers import rounded_down

_SPEED, _K2, _TAU = "controller.cruise_speed", "controller.k2", "controller.tau"
_FACTORS = {"cruise_speed": (16, 8), "k1": (12, 6), "k_v": (16, 8), "tau": (16, 16), "k2": (30, 30), "k_m": (30, 30)}
"""How many times lower and higher than the derived gain the search may go."""
_MOST_K_V = 3.5
"""Times what the lightest robot is derived to bear. Beyond it the force chatters, even where the robot arrives."""


class Knobs:
    """An optimiser sees the settings as a point of the unit cube. Positive ones are spaced by their logarithms."""

    def __init__(
        self, own: Setup, ranges: list[Range], parameters: Mapping[str, Parameter], keep: Collection[str]
    ) -> None:
        """`parameters` are those that the controller declares. The keys in `keep` stay as the scene has them."""
        given = own.scenario.controller.parameters or {}
        searched = {
            f"controller.parameters.{name}": each._replace(start=given.get(name, each.start))
            for name, each in parameters.items()
        }
        kept = {key if key.startswith("controller.") else _full_key(key, parameters) for key in keep}
        kept |= {each.key for each in ranges if each.key.startswith("controller.")}
        self.fixed: Settings = {}
        self._touching = 0.0
        self._top_speed = math.inf
        self.warnings: tuple[str, ...] = ()
        if own.scenario.controller.name in BUILT_IN:
            derived = _derived(own, ranges, kept)
            self.fixed = _settings_of(derived)
            self._touching = derived.available_clearance.contact_distance if derived.available_clearance else 0.0
            searched = _around(derived, ranges) | searched
            self._top_speed = _top_speed(derived)
            if self.fixed[_SPEED] > Tuning(derived).dynamics.handling.top_speed:
                self.warnings = (
                    f"{_SPEED} is kept at {self.fixed[_SPEED]:g} m/s, but the vehicle's top speed is "
                    f"{self._top_speed:g} m/s: lower it, or let it be tuned.",
                )
        for key in kept - {*searched, *self.fixed, *(each.key for each in ranges)}:
            raise InputError(f"--keep {key}: it is not tuned anyway: name one of {', '.join([*searched])}")
        self.searched = {key: each for key, each in searched.items() if key not in kept}
        if not self.searched:
            remedy = "leave out a --keep" if searched else 'give its class tunable = {"attribute": (low, high)}'
            raise InputError(f"the controller {own.scenario.controller.name} has nothing to tune: {remedy}")

    @property
    def start(self) -> Array:
        return np.array([_share_of(each, each.start) for each in self.searched.values()]).clip(0, 1)

    def settings(self, point: Array) -> Settings:
        values = {key: _at(each, float(share)) for (key, each), share in zip(self.searched.items(), point, strict=True)}
        if _K2 in values:  # The search is over what is left, once k2 has followed the speed and the shell.
            values[_K2] *= self._usual_k2(self.fixed | values) / self._usual_k2(self.fixed)
        return self.fixed | {key: float(f"{value:.3g}") for key, value in values.items()}

    def at_their_bounds(self, point: Array) -> list[str]:
        """The keys that a wider search might improve. No search can go beyond the vehicle's top speed."""
        keys = []
        for (key, parameter), share in zip(self.searched.items(), point, strict=True):
            is_capped_by_vehicle = key == _SPEED and parameter.high >= self._top_speed
            if share <= 0.02 or (share >= 0.98 and not is_capped_by_vehicle):
                keys.append(key)
        return keys

    def _usual_k2(self, settings: Settings) -> float:
        return gains.k2(settings[_SPEED], settings[_TAU], self._touching)


def _full_key(name: str, parameters: Collection[str]) -> str:
    return f"controller.parameters.{name}" if name in parameters else f"controller.{name}"


def _derived(own: Setup, ranges: list[Range], kept: Collection[str]) -> Setup:
    """The scene with its gains derived afresh, for the harsh end of every range."""
    controller = own.scenario.controller
    table = {key: value for key, value in own.written.controller.given().items() if key not in DERIVABLE}
    table |= {key: getattr(controller, key) for key in DERIVABLE if f"controller.{key}" in kept}
    table["cruise_speed"] = Tuning(own).usual_speed
    if controller.mass_estimate > 0:
        table["mass_estimate"] = controller.mass_estimate
    varied = [each for each in ranges if not each.key.startswith("controller.")]
    derived = prepare(own.written.updated({"controller": table} | {each.key: each.own for each in varied}))
    for each in varied:
        if not each.key.endswith(".mass"):  # The true mass is never told to the controller.
            derived = _at_harsh_end(derived, each)
    if _SPEED not in kept and table["cruise_speed"] > _top_speed(derived):
        derived = prepare(derived.written.updated({_SPEED: _top_speed(derived)}))
    return derived


def _at_harsh_end(setup: Setup, varied: Range) -> Setup:
    """Return the setup at whichever end of one range calls for the more cautious gains."""
    ends = []
    for value in (varied.high, varied.low):
        with suppress(InputError):  # This end cannot be combined with the other ranges' harsh ends.
            ends.append(prepare(setup.written.updated({varied.key: value})))
    return min(ends, key=_ease, default=setup)


def _ease(setup: Setup) -> tuple[float, ...]:
    """Return a sort key that is smaller for harsher conditions, whichever key of the scenario makes them so."""
    tuning = Tuning(setup)
    law = setup.law.gains
    return (
        tuning.dynamics.handling.top_speed,
        -tuning.stopping_distance(law.cruise_speed),
        law.k_v,
        tuning.is_ideal,
        setup.available_clearance.distance if setup.available_clearance else math.inf,
        tuning.stopping_clearance,
        law.k2,
    )


def _top_speed(setup: Setup) -> float:
    """Return the vehicle's top speed (m/s), rounded down to the three digits that tuned gains have."""
    speed = Tuning(setup).dynamics.handling.top_speed
    return rounded_down(speed, 3) if math.isfinite(speed) else speed


def _settings_of(derived: Setup) -> Settings:
    unused = derived.scenario.controller_kind.unused_keys
    keys = [_SPEED, *(f"controller.{key}" for key in DERIVABLE if key not in unused), *derived.derived]
    settings = {key: value_of(derived.scenario, key) for key in keys}
    if "controller.k_phi" in derived.derived:
        settings |= Tuning(derived).k_phi_for_guarantee()
    return settings


def _around(derived: Setup, ranges: list[Range]) -> dict[str, Parameter]:
    scenario = derived.scenario
    tuning = Tuning(derived)
    lightest = min([tuning.dynamics.lightest_mass, *(each.low for each in ranges if each.key.endswith(".mass"))])
    ceilings = {"k_v": _MOST_K_V * gains.highest_k_v(lightest, tuning.dynamics.dead_time)}
    ceilings["cruise_speed"] = _top_speed(derived)
    if len(scenario.robots) > 1:  # Wider shells would reach beyond what the robots sense.
        ceilings["tau"] = derived.law.gains.tau
    left_alone = {*scenario.controller_kind.unused_keys, *(() if tuning.dynamics.gravity else ("k_m",))}
    searched = {}
    for name, (lower, higher) in _FACTORS.items():
        start = getattr(scenario.controller, name)
        if start and name not in left_alone:
            high = min(start * higher, ceilings.get(name, math.inf))
            low = max(min(start, high) / lower, SMALLEST_TAU)
            searched[f"controller.{name}"] = Parameter(start, low, max(high, 2 * low))
    return searched


def _at(parameter: Parameter, share: float) -> float:
    _, low, high = parameter
    return low * (high / low) ** share if low > 0 else low + share * (high - low)


def _share_of(parameter: Parameter, value: float) -> float:
    _, low, high = parameter
    return math.log(max(value, low) / low) / math.log(high / low) if low > 0 else (value - low) / (high - low)
