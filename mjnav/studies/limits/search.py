"""Scan each effect over its whole range, and then bisect at the first failure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.rollout.result import Verdict
from mjnav.scenario.model import DEFAULT_RATE, Hardware, Scenario
from mjnav.scenario.setup import prepare
from mjnav.studies.limits.effects import EFFECTS, RATE, Effect, faster_scan, scans
from mjnav.studies.limits.result import Limit, Limits, Probe, trial_at
from mjnav.studies.workers.dispatch import Progress, Workers, outcomes, refuse_unknown_plant, whole
from mjnav.studies.workers.parcel import pack
from mjnav.studies.workers.trial import UNJUDGED, Outcome, Trial

_Label = TypeVar("_Label")
_RESOLUTION = 1.05
"""Bisection ends when the two values are within this factor."""
_LEAST = 1e-9
"""Or when even this much fails."""
_MOST_SEEDS = 1000


class Search:
    def __init__(self, scenario: Scenario, plant: Plant, controller: ControllerChoice, seeds: int) -> None:
        refuse_unknown_plant(plant)
        scenario, parcel = pack(scenario, controller)
        hardware, others = scenario.hardware, [effect.key for effect in EFFECTS if effect != RATE]
        self._rate = hardware.rate or DEFAULT_RATE
        self._seeds = tuple((hardware.seed + step) % 2**63 for step in range(whole("--seeds", seeds, 1, _MOST_SEEDS)))
        self._set_aside = tuple(key for key in hardware.effects if key in others)
        alone = {f"hardware.{key}": getattr(Hardware(), key) for key in others} | {"hardware.rate": self._rate}
        self.baseline = Trial(scenario.updated(alone), {}, plant, parcel)
        prepare(self.baseline.scenario)
        self._done = 0

    def run(self, workers: Workers, progress: Progress) -> Limits:
        self._workers, self._progress = workers, progress
        first = self._outcomes({"ideal": self._ideal(), "baseline": self.baseline})
        _refuse_failure_when_ideal(self.baseline.scenario, first["ideal"])
        baseline = first["baseline"]
        if baseline.verdict == Verdict.REACHED:
            wanted = scans(self._rate, baseline.peak_force or 0.0)
        else:
            wanted = {RATE: faster_scan(self._rate)}
        found = {effect: Limit(effect, tuple(probes)) for effect, probes in self._probe(wanted, baseline).items()}
        while wanted := {effect: [value] for effect, limit in found.items() if (value := _between(limit))}:
            found |= {effect: _with(found[effect], probe) for effect, (probe,) in self._probe(wanted, baseline).items()}
        limits = {effect.key: found.get(effect, Limit(effect, ())) for effect in EFFECTS}
        return Limits(self.baseline, self._rate, self._seeds, self._set_aside, limits)

    def _ideal(self) -> Trial:
        """Continuous, unless the controller has to be sampled."""
        ideal = self.baseline.scenario.updated({"hardware": {}})
        if least := prepare(ideal).scenario.hardware.rate:
            ideal = ideal.updated({"hardware.rate": max(least, self._rate)})
        return self.baseline._replace(scenario=ideal)

    def _probe(self, wanted: Mapping[Effect, Sequence[float]], baseline: Outcome) -> dict[Effect, list[Probe]]:
        labels = [
            (effect, value, seed) for effect in wanted for value in wanted[effect] for seed in self._seeds_of(effect)
        ]
        is_new = {label: label[1] != (self._rate if label[0] == RATE else 0) for label in labels}
        results = self._outcomes({label: trial_at(self.baseline, *label) for label in labels if is_new[label]})
        return {
            effect: [
                _worst(
                    Probe(value, seed, results.get((effect, value, seed), baseline)) for seed in self._seeds_of(effect)
                )
                for value in values
            ]
            for effect, values in wanted.items()
        }

    def _seeds_of(self, effect: Effect) -> tuple[int, ...]:
        return self._seeds if effect.is_random else self._seeds[:1]

    def _outcomes(self, trials: Mapping[_Label, Trial]) -> dict[_Label, Outcome]:
        results, total = {}, self._done + len(trials)
        for label, outcome in outcomes(self._workers, trials.items()):
            results[label] = outcome
            self._done += 1
            if total > 2:  # the first two may end in a refusal, which should stand alone
                self._progress(self._done, total)
        return results


def _refuse_failure_when_ideal(scenario: Scenario, outcome: Outcome) -> None:
    if outcome.verdict != Verdict.REACHED:
        ending = "cannot be judged" if outcome.verdict in UNJUDGED else "fails"
        raise InputError(
            f"{scenario.name}: it has no limits, since it {ending} even on ideal hardware ({outcome.verdict}). "
            f"{outcome.reason} `mjnav run` says what to change"
        )


def _worst(probes: Iterable[Probe]) -> Probe:
    return min(probes, key=lambda probe: probe.outcome.severity)


def _between(limit: Limit) -> float | None:
    """The next value to try, if the limit is not yet tight."""
    if limit.passed is None or limit.failed is None:
        return None
    low, high = sorted((limit.passed, limit.failed))
    if high <= max(_RESOLUTION * low, _LEAST):
        return None
    return float(f"{math.sqrt(low * high) or high / 10:.3g}")


def _with(limit: Limit, probe: Probe) -> Limit:
    at = next(index for index, other in enumerate(limit.probes) if not other.passed)
    return Limit(limit.effect, (*limit.probes[:at], probe, *limit.probes[at:]))
