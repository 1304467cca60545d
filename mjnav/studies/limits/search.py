"""Scan each effect over its whole range, and then bisect at the first failure."""

import math
from collections.abc import Iterable, Mapping, Sequence

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.results.json_files import Record
from mjnav.results.outcome import UNJUDGED, Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.model import DEFAULT_RATE, Hardware, Scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.driver import Runner, Study
from mjnav.studies.limits.effects import EFFECTS, RATE, Effect, faster_scan, scans
from mjnav.studies.limits.folder import LIMITS
from mjnav.studies.limits.result import Limit, Limits, ScanPoint, is_random_at, trial_at
from mjnav.studies.options import whole
from mjnav.studies.packing import pack
from mjnav.studies.pinning import derived_gains
from mjnav.studies.randomness import nth_seed
from mjnav.studies.trial import Trial, refuse_unknown_plant, warnings_of

_RESOLUTION = 1.05
"""Bisection ends when the two values are within this factor."""
_LEAST = 1e-9
"""It also ends when even this much fails."""
_MOST_SEEDS = 1000
_BY_KEY = {effect.key: effect for effect in EFFECTS}


class LimitsStudy(Study[Limits]):
    kind = LIMITS

    def __init__(self, scenario: Scenario, plant: Plant, controller: ControllerChoice, seeds: int) -> None:
        refuse_unknown_plant(plant)
        scenario, packed = pack(scenario, controller)
        own = prepare(scenario)
        scenario = scenario.updated(derived_gains(own))
        hardware = scenario.hardware
        others = [effect.key for effect in EFFECTS if effect != RATE]
        self._rate = hardware.rate or DEFAULT_RATE
        self._seeds = tuple(nth_seed(scenario, step) for step in range(whole("--seeds", seeds, 1, _MOST_SEEDS)))
        self._set_aside = tuple(key for key in hardware.effects if key in others)
        alone = {f"hardware.{key}": getattr(Hardware(), key) for key in others} | {"hardware.rate": self._rate}
        self.scenario = scenario.updated(alone)
        self.warnings = tuple(warnings_of(own, plant))
        self._baseline = Trial(self.scenario, {}, plant, packed)

    def options(self) -> Record:
        controller = self._baseline.controller
        return {
            "--seeds": len(self._seeds),
            "--plant": self._baseline.plant,
            "--controller": controller and controller.fingerprint,
        }

    def file_names(self) -> Iterable[str]:
        return self._baseline.controller.files if self._baseline.controller else ()

    def run(self, runner: Runner) -> Limits:
        (ideal,) = runner.outcomes(["ideal"], lambda _: self._ideal())
        _refuse_failure_when_ideal(self.scenario, ideal)
        (baseline,) = self._scan(runner, {RATE: [self._rate]})[RATE]
        if baseline.passed:
            wanted = scans(self._rate, baseline.outcome.peak_force or 0.0)
        else:
            wanted = {RATE: faster_scan(self._rate)}
        limits = {effect: Limit(effect, ()) for effect in EFFECTS}
        for effect, points in self._scan(runner, wanted).items():
            limits[effect] = Limit(effect, tuple(points))
        while wanted := {effect: [value] for effect, limit in limits.items() if (value := _between(limit))}:
            for effect, (point,) in self._scan(runner, wanted).items():
                limits[effect] = _with(limits[effect], point)
        found = {effect.key: limit for effect, limit in limits.items()}
        return Limits(self._baseline, self._rate, self._seeds, self._set_aside, found, self.warnings)

    def _ideal(self) -> Trial:
        """Continuous, unless the controller has to be sampled."""
        ideal = self.scenario.updated({"hardware": {"seed": self._seeds[0]}})
        if least := prepare(ideal).scenario.hardware.rate:
            ideal = ideal.updated({"hardware.rate": max(least, self._rate)})
        return self._baseline._replace(scenario=ideal)

    def _scan(self, runner: Runner, wanted: Mapping[Effect, Sequence[float]]) -> dict[Effect, list[ScanPoint]]:
        """Run one round, and return the worst seed of each value."""
        groups = {(effect, value): self._keys(effect, value) for effect, values in wanted.items() for value in values}
        keys = list(dict.fromkeys(key for group in groups.values() for key in group))
        outcomes = dict(zip(keys, runner.outcomes(keys, self._trial), strict=True))

        def worst_seed(effect: Effect, value: float) -> ScanPoint:
            points = [ScanPoint(value, key[2], outcomes[key]) for key in groups[effect, value]]
            return min(points, key=lambda point: point.outcome.severity)

        return {effect: [worst_seed(effect, value) for value in values] for effect, values in wanted.items()}

    def _keys(self, effect: Effect, value: float) -> list[tuple[str, float, int]]:
        """Return the journal's keys for one value of an effect: one for each seed, if the rollout is random."""
        if value == 0:  # With the effect switched off, this is the baseline.
            effect, value = RATE, self._rate
        seeds = self._seeds if is_random_at(self._baseline, effect, value) else self._seeds[:1]
        return [(effect.key, value, seed) for seed in seeds]

    def _trial(self, key: tuple[str, float, int]) -> Trial:
        effect, value, seed = key
        return trial_at(self._baseline, _BY_KEY[effect], value, seed)


def _refuse_failure_when_ideal(scenario: Scenario, outcome: Outcome) -> None:
    if outcome.verdict != Verdict.REACHED:
        ending = "cannot be judged" if outcome.verdict in UNJUDGED else "fails"
        raise InputError(
            f"{scenario.name}: it has no limits, since it {ending} even on ideal hardware ({outcome.verdict}). "
            f"{outcome.reason} `mjnav run` says what to change"
        )


def _between(limit: Limit) -> float | None:
    """The next value to try, if the limit is not yet tight."""
    if limit.passed is None or limit.failed is None:
        return None
    low, high = sorted((limit.passed, limit.failed))
    if high <= max(_RESOLUTION * low, _LEAST):
        return None
    return float(f"{math.sqrt(low * high) or high / 10:.3g}")


def _with(limit: Limit, point: ScanPoint) -> Limit:
    at = next(index for index, other in enumerate(limit.points) if not other.passed)
    return Limit(limit.effect, (*limit.points[:at], point, *limit.points[at:]))
