"""Scan each effect over its whole range, and then bisect at the first failure."""

import math
from collections.abc import Mapping, Sequence

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.results.json_files import Record
from mjnav.results.outcome import UNJUDGED, Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.events import events_in_run
from mjnav.scenario.hardware_effects import HARDWARE_EFFECTS, HardwareEffect
from mjnav.scenario.model import Hardware, Scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.driver import Runner, Study
from mjnav.studies.limits.effects import EFFECTS, FORCE, POSE_EFFECTS, RATE, rates_around, scan_values, settings_of
from mjnav.studies.limits.folder import LIMITS
from mjnav.studies.limits.result import Limit, Limits, ScanPoint, is_random_at, trial_at
from mjnav.studies.options import checked_integer
from mjnav.studies.packing import pack
from mjnav.studies.pinning import derived_gains
from mjnav.studies.randomness import nth_seed
from mjnav.studies.trial import Trial, refuse_unknown_plant, study_warnings

_RESOLUTION = 1.05
"""Bisection ends when the two values are within this factor."""
_SMALLEST_VALUE = 1e-9
"""Bisection also ends when even this small a value fails."""
_MAX_SEEDS = 1000

_TrialKey = tuple[str, float, int] | tuple[str, float, int, int]
"""An effect's key, its value, the seed, and for a bias the direction."""


class LimitsStudy(Study[Limits]):
    """The search for the limit of each hardware effect."""

    kind = LIMITS

    def __init__(self, scenario: Scenario, plant: Plant, controller: ControllerChoice, seeds: int) -> None:
        refuse_unknown_plant(plant)
        scenario, self.controller = pack(scenario, controller)
        nominal = prepare(scenario)
        scenario = scenario.updated(derived_gains(nominal))
        hardware = scenario.hardware
        others = [effect.key for effect in EFFECTS if effect != RATE]
        self._rate = scenario.tick_rate
        seed_count = checked_integer("--seeds", seeds, 1, _MAX_SEEDS)
        self._seeds = tuple(nth_seed(scenario, index) for index in range(seed_count))
        self._set_aside = tuple(key for key in hardware.effects if key in others)
        switched_off = {f"hardware.{key}": getattr(Hardware(), key) for key in others}
        self.scenario = scenario.updated(switched_off | {"hardware.rate": self._rate})
        self.warnings = (*study_warnings(nominal, plant), *_overruling_events(scenario))
        self._baseline = Trial(self.scenario, {}, plant, self.controller)

    def options(self) -> Record:
        return {
            "--seeds": len(self._seeds),
            "--plant": self._baseline.plant,
            "--controller": self.controller and self.controller.fingerprint,
        }

    def run(self, runner: Runner) -> Limits:
        (ideal,) = runner.outcomes(["ideal"], lambda _: self._ideal_trial())
        _refuse_failure_when_ideal(self.scenario, ideal)
        (baseline,) = self._scan(runner, {RATE: [self._rate]})[RATE]
        if baseline.passed:
            wanted = scan_values(self._rate, baseline.outcome.peak_force or 0.0)
        else:
            wanted = {RATE: rates_around(self._rate)}
        limits = {effect: Limit(effect, ()) for effect in EFFECTS}
        for effect, points in self._scan(runner, wanted).items():
            limits[effect] = Limit(effect, tuple(points))
        self._bisect(runner, limits)
        found = {effect.key: limit for effect, limit in limits.items()}
        return Limits(self._baseline, self._rate, self._seeds, self._set_aside, found, self.warnings)

    def _bisect(self, runner: Runner, limits: dict[HardwareEffect, Limit]) -> None:
        """Add points to the limits, round by round, until every limit is within the resolution."""
        while True:
            wanted = {effect: _next_values(limit) for effect, limit in limits.items()}
            if not any(wanted.values()):
                return
            for effect, points in self._scan(runner, wanted).items():
                limits[effect] = _with_points(limits[effect], points)

    def _ideal_trial(self) -> Trial:
        """Return the trial on ideal hardware. Its control is continuous, unless the controller must be sampled."""
        guard_rate = self._rate if self.scenario.guard else None
        ideal = self.scenario.updated({"hardware": {"seed": self._seeds[0], "rate": guard_rate}})
        default_rate = prepare(ideal).scenario.hardware.rate
        if default_rate:
            ideal = ideal.updated({"hardware.rate": max(default_rate, self._rate)})
        return self._baseline._replace(scenario=ideal)

    def _scan(
        self, runner: Runner, wanted: Mapping[HardwareEffect, Sequence[float]]
    ) -> dict[HardwareEffect, list[ScanPoint]]:
        """Run one round, and return the worst rollout of each value."""
        groups = {}
        for effect, values in wanted.items():
            for value in values:
                groups[effect, value] = self._trial_keys(effect, value)
        keys = list(dict.fromkeys(key for group in groups.values() for key in group))
        outcomes = dict(zip(keys, runner.outcomes(keys, self._trial), strict=True))

        def worst(effect: HardwareEffect, value: float) -> ScanPoint:
            points = [ScanPoint(value, key[2], outcomes[key], *key[3:]) for key in groups[effect, value]]
            return min(points, key=lambda point: point.outcome.severity)

        return {effect: [worst(effect, value) for value in values] for effect, values in wanted.items()}

    def _trial_keys(self, effect: HardwareEffect, value: float) -> list[_TrialKey]:
        """Return the journal's keys for one value of an effect. They cover each direction, and each seed if need be."""
        if value == 0:  # With the effect switched off, this is the baseline.
            effect, value = RATE, self._rate
        seeds = self._seeds if is_random_at(self._baseline, effect, value) else self._seeds[:1]
        directions = len(settings_of(effect, value, self.scenario.dimension))
        if directions == 1:
            return [(effect.key, value, seed) for seed in seeds]
        count = max(directions, len(seeds))
        return [(effect.key, value, seeds[index % len(seeds)], index % directions) for index in range(count)]

    def _trial(self, key: _TrialKey) -> Trial:
        return trial_at(self._baseline, HARDWARE_EFFECTS[key[0]], *key[1:])


def _overruling_events(scenario: Scenario) -> list[str]:
    """Return a warning for each key that the study varies and an event sets."""
    warnings = []
    for effect in EFFECTS:
        key = f"hardware.{effect.key}"
        times = [event.time for event in events_in_run(scenario) if key in event.set]
        if times:
            warnings.append(
                f"An event sets {key} at {times[0]:g} s, and overrules this study's values from then on. "
                "To find that key's limit over the whole run, remove it from the events."
            )
    return warnings


def _refuse_failure_when_ideal(scenario: Scenario, outcome: Outcome) -> None:
    """Raise `InputError` unless the rollout on ideal hardware reached the goal."""
    if outcome.verdict != Verdict.REACHED:
        ending = "cannot be judged" if outcome.verdict in UNJUDGED else "fails"
        raise InputError(
            f"{scenario.name}: it has no limits, since it {ending} even on ideal hardware ({outcome.verdict}). "
            f"{outcome.reason} `mjnav run` says what to change"
        )


def _next_values(limit: Limit) -> list[float]:
    """Return the values of one effect to try in the next round. The search ends when there are none."""
    values = [_midpoint(limit.passed, limit.failed)]
    if limit.points and limit.effect in POSE_EFFECTS:
        # A mislocated robot misses its goal before it hits anything, so the first collision is searched for too.
        if limit.first_unsafe:
            values.append(_midpoint(limit.safe, limit.first_unsafe.value))
        else:
            harsher = (value for value in limit.effect.search_values if value > limit.points[-1].value)
            values.append(next(harsher, None))
    return list(dict.fromkeys(filter(None, values)))


def _midpoint(good: float | None, bad: float | None) -> float | None:
    """Return the geometric mean of a good value and a bad one, or None if bisection has ended."""
    if good is None or bad is None:
        return None
    low, high = sorted((good, bad))
    if high <= max(_RESOLUTION * low, _SMALLEST_VALUE):
        return None
    midpoint = math.sqrt(low * high) if low else high / 10
    return float(f"{midpoint:.3g}")


def _with_points(limit: Limit, points: list[ScanPoint]) -> Limit:
    """Return the limit with more points, all in order from mild to harsh."""
    ordered = sorted([*limit.points, *points], key=lambda point: point.value, reverse=limit.effect in (RATE, FORCE))
    return Limit(limit.effect, tuple(ordered))
