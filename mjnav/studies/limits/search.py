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
from mjnav.studies.limits.result import Limit, Limits, ScanPoint, trial_at
from mjnav.studies.options import whole
from mjnav.studies.packing import pack
from mjnav.studies.pinning import derived_gains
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
        self._seeds = tuple((hardware.seed + step) % 2**63 for step in range(whole("--seeds", seeds, 1, _MOST_SEEDS)))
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
        first_round = {"ideal": self._ideal(), "baseline": self._baseline}
        ideal, baseline = runner.outcomes(list(first_round), first_round.__getitem__)
        _refuse_failure_when_ideal(self.scenario, ideal)
        if baseline.verdict == Verdict.REACHED:
            wanted = scans(self._rate, baseline.peak_force or 0.0)
        else:
            wanted = {RATE: faster_scan(self._rate)}
        limits = {effect: Limit(effect, ()) for effect in EFFECTS}
        for effect, points in self._scan(runner, wanted, baseline).items():
            limits[effect] = Limit(effect, tuple(points))
        while wanted := {effect: [value] for effect, limit in limits.items() if (value := _between(limit))}:
            for effect, (point,) in self._scan(runner, wanted, baseline).items():
                limits[effect] = _with(limits[effect], point)
        found = {effect.key: limit for effect, limit in limits.items()}
        return Limits(self._baseline, self._rate, self._seeds, self._set_aside, found, self.warnings)

    def _ideal(self) -> Trial:
        """Continuous, unless the controller has to be sampled."""
        ideal = self.scenario.updated({"hardware": {}})
        if least := prepare(ideal).scenario.hardware.rate:
            ideal = ideal.updated({"hardware.rate": max(least, self._rate)})
        return self._baseline._replace(scenario=ideal)

    def _scan(
        self, runner: Runner, wanted: Mapping[Effect, Sequence[float]], baseline: Outcome
    ) -> dict[Effect, list[ScanPoint]]:
        """One round. A value that is the baseline's own is not run again."""
        keys = [
            (effect.key, value, seed)
            for effect, values in wanted.items()
            for value in values
            if value != (self._rate if effect == RATE else 0)
            for seed in self._seeds_of(effect)
        ]
        outcomes = dict(zip(keys, runner.outcomes(keys, self._trial), strict=True))

        def worst_seed(effect: Effect, value: float) -> ScanPoint:
            seeds = self._seeds_of(effect)
            points = [ScanPoint(value, seed, outcomes.get((effect.key, value, seed), baseline)) for seed in seeds]
            return min(points, key=lambda point: point.outcome.severity)

        return {effect: [worst_seed(effect, value) for value in values] for effect, values in wanted.items()}

    def _trial(self, key: tuple[str, float, int]) -> Trial:
        effect, value, seed = key
        return trial_at(self._baseline, _BY_KEY[effect], value, seed)

    def _seeds_of(self, effect: Effect) -> tuple[int, ...]:
        return self._seeds if effect.is_random else self._seeds[:1]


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
