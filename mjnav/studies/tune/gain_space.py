"""The gains that `tune` searches: which ones, their initial values, and their bounds."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from mjnav.controllers.choice import BUILT_IN
from mjnav.controllers.parameters import Parameter
from mjnav.controllers.settings import DERIVABLE, SMALLEST_TAU
from mjnav.errors import InputError
from mjnav.gains import formulas
from mjnav.jit import Array
from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.tuning import Tuning
from mjnav.studies.search.ranges import KeyRange
from mjnav.support.numbers import rounded_down

_SPEED, _K2, _TAU = "controller.cruise_speed", "controller.k2", "controller.tau"
_FACTORS = {"cruise_speed": (16, 8), "k1": (12, 6), "k_v": (16, 8), "tau": (16, 16), "k2": (30, 30), "k_m": (30, 30)}
"""How many times lower and higher than each derived gain the search may go."""
_MAX_K_V_FACTOR = 3.5
"""The force chatters if k_v exceeds this multiple of the highest value that is derived for the lightest robot."""
_NEAR_BOUND = 0.02
"""A gain within this fraction of an end of its interval counts as being at that bound."""


class GainSpace:
    """Maps points of the unit cube to a controller's settings. Positive settings are spaced logarithmically.

    Args:
        nominal: The scene with its own values.
        ranges: The keys that vary between cases.
        parameters: The tunable parameters that the controller declares.
        keep: The gains that stay as the scene has them.
    """

    def __init__(
        self, nominal: Setup, ranges: list[KeyRange], parameters: Mapping[str, Parameter], keep: Collection[str]
    ) -> None:
        controller = nominal.scenario.controller
        given = controller.parameters or {}
        tunable = {
            f"controller.parameters.{name}": parameter._replace(start=given.get(name, parameter.start))
            for name, parameter in parameters.items()
        }
        varied = {each.key for each in ranges}
        kept = {_full_key(name, parameters) for name in keep} | {key for key in varied if key.startswith("controller.")}
        self.warnings: tuple[str, ...] = ()
        self._derived: Settings = {}
        self._contact_distance = 0.0
        self._top_speed = math.inf
        if controller.name in BUILT_IN:
            setup = _derive_for_harsh_ends(nominal, ranges, kept)
            tunable = _bounds_around(setup, ranges) | tunable
            self._derived = _derived_settings(setup)
            self._top_speed = _top_speed(setup)
            if setup.available_clearance:
                self._contact_distance = setup.available_clearance.contact_distance
            if self._derived[_SPEED] > Tuning(setup).dynamics.handling.top_speed:
                self.warnings = (
                    f"{_SPEED} is kept at {self._derived[_SPEED]:g} m/s, but the vehicle's top speed is "
                    f"{self._top_speed:g} m/s: lower it, or let it be tuned.",
                )
        for key in kept - {*tunable, *self._derived, *varied}:
            raise InputError(f"--keep {key}: it is not tuned anyway: name one of {', '.join(tunable)}")
        self.searched = {key: parameter for key, parameter in tunable.items() if key not in kept}
        if not self.searched:
            remedy = "leave out a --keep" if tunable else 'give its class tunable = {"attribute": (low, high)}'
            raise InputError(f"the controller {controller.name} has nothing to tune: {remedy}")

    @property
    def initial_point(self) -> Array:
        """The point at which the search starts."""
        return np.array([_fraction_of(each, each.start) for each in self.searched.values()]).clip(0, 1)

    def settings_at(self, point: Array) -> Settings:
        """Return every setting of the controller at one point. The searched ones are rounded to three digits."""
        values = {
            key: _value_at(parameter, float(fraction))
            for (key, parameter), fraction in zip(self.searched.items(), point, strict=True)
        }
        if _K2 in values:  # k2 scales with the speed and tau, and its own coordinate is a factor on top of that.
            values[_K2] *= self._usual_k2(self._derived | values) / self._usual_k2(self._derived)
        return self._derived | {key: float(f"{value:.3g}") for key, value in values.items()}

    def keys_at_bounds(self, point: Array) -> list[str]:
        """Return the keys that a wider search might improve. No search can go beyond the vehicle's top speed."""
        keys = []
        for (key, parameter), fraction in zip(self.searched.items(), point, strict=True):
            is_capped_by_vehicle = key == _SPEED and parameter.high >= self._top_speed
            if fraction <= _NEAR_BOUND or (fraction >= 1 - _NEAR_BOUND and not is_capped_by_vehicle):
                keys.append(key)
        return keys

    def _usual_k2(self, settings: Settings) -> float:
        return formulas.k2(settings[_SPEED], settings[_TAU], self._contact_distance)


def _full_key(name: str, parameters: Collection[str]) -> str:
    """Return the dotted key for a name given to `--keep`."""
    if name.startswith("controller."):
        return name
    return f"controller.parameters.{name}" if name in parameters else f"controller.{name}"


def _derive_for_harsh_ends(nominal: Setup, ranges: list[KeyRange], kept: Collection[str]) -> Setup:
    """Return the scene at the harsh end of every range, with every gain that is not kept derived again."""
    controller = nominal.scenario.controller
    table = {key: value for key, value in nominal.written.controller.given().items() if key not in DERIVABLE}
    table |= {key: getattr(controller, key) for key in DERIVABLE if f"controller.{key}" in kept}
    table["cruise_speed"] = Tuning(nominal).usual_speed
    if controller.mass_estimate > 0:
        table["mass_estimate"] = controller.mass_estimate
    varied = [each for each in ranges if not each.key.startswith("controller.")]
    setup = prepare(nominal.written.updated({"controller": table} | {each.key: each.own for each in varied}))
    for key_range in varied:
        if not key_range.key.endswith(".mass"):  # The true mass is never told to the controller.
            setup = _at_harsh_end(setup, key_range)
    if _SPEED not in kept and table["cruise_speed"] > _top_speed(setup):
        setup = prepare(setup.written.updated({_SPEED: _top_speed(setup)}))
    return setup


def _at_harsh_end(setup: Setup, key_range: KeyRange) -> Setup:
    """Return the setup at whichever end of one range calls for the more cautious gains."""
    ends = []
    for value in (key_range.high, key_range.low):
        with suppress(InputError):  # This end cannot be combined with the other ranges' harsh ends.
            ends.append(prepare(setup.written.updated({key_range.key: value})))
    return min(ends, key=_ease, default=setup)


def _ease(setup: Setup) -> tuple[float, ...]:
    """Return a sort key that is smaller for harsher conditions, whichever key of the scenario makes them so."""
    tuning = Tuning(setup)
    gains = setup.law.gains
    return (
        tuning.dynamics.handling.top_speed,
        -tuning.stopping_distance(gains.cruise_speed),
        gains.k_v,
        tuning.is_ideal,
        setup.available_clearance.distance if setup.available_clearance else math.inf,
        tuning.stopping_clearance,
        gains.k2,
    )


def _top_speed(setup: Setup) -> float:
    """Return the vehicle's top speed (m/s), rounded down to the three digits that tuned gains have."""
    speed = Tuning(setup).dynamics.handling.top_speed
    return rounded_down(speed, 3) if math.isfinite(speed) else speed


def _derived_settings(setup: Setup) -> Settings:
    """Return every gain that the controller uses, and any other key that was derived with them."""
    unused = setup.scenario.controller_kind.unused_keys
    keys = [_SPEED, *(f"controller.{key}" for key in DERIVABLE if key not in unused), *setup.derived]
    settings = {key: value_of(setup.scenario, key) for key in keys}
    if "controller.k_phi" in setup.derived:
        settings |= Tuning(setup).k_phi_for_guarantee()
    return settings


def _bounds_around(setup: Setup, ranges: list[KeyRange]) -> dict[str, Parameter]:
    """Return the initial value and the bounds of each gain that a built-in controller uses."""
    scenario = setup.scenario
    dynamics = Tuning(setup).dynamics
    lightest = min([dynamics.lightest_mass, *(each.low for each in ranges if each.key.endswith(".mass"))])
    ceilings = {
        "k_v": _MAX_K_V_FACTOR * formulas.highest_k_v(lightest, dynamics.dead_time),
        "cruise_speed": _top_speed(setup),
    }
    if len(scenario.robots) > 1:  # Wider barriers would reach beyond the robots' sensing radius.
        ceilings["tau"] = setup.law.gains.tau
    unused = set(scenario.controller_kind.unused_keys)
    if not dynamics.gravity:
        unused.add("k_m")
    bounds = {}
    for name, (times_lower, times_higher) in _FACTORS.items():
        start = getattr(scenario.controller, name)
        if start and name not in unused:
            high = min(start * times_higher, ceilings.get(name, math.inf))
            low = max(min(start, high) / times_lower, SMALLEST_TAU)
            bounds[f"controller.{name}"] = Parameter(start, low, max(high, 2 * low))
    return bounds


def _value_at(parameter: Parameter, fraction: float) -> float:
    """Return the value at a fraction of the way between a parameter's bounds."""
    _, low, high = parameter
    return low * (high / low) ** fraction if low > 0 else low + fraction * (high - low)


def _fraction_of(parameter: Parameter, value: float) -> float:
    """Return the inverse of `_value_at`."""
    _, low, high = parameter
    return math.log(max(value, low) / low) / math.log(high / low) if low > 0 else (value - low) / (high - low)
