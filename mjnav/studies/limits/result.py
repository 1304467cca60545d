"""What the search gives back, and `limits.json`."""

import dataclasses
import itertools
import json
from typing import Any, NamedTuple

from mjnav import __version__
from mjnav.results.folder import LIMITS
from mjnav.rollout.result import Verdict
from mjnav.scenario.model import FORMAT
from mjnav.scenario.toml_file import scenario_files
from mjnav.studies.limits.effects import RATE, Effect
from mjnav.studies.workers.trial import Outcome, Trial

CAVEAT = (
    "This is evidence, not proof. Each limit was found alone, from the scene's own start and at the values tried. "
    "Effects add up, and a value between two that passed can still fail: leave a margin."
)


class Probe(NamedTuple):
    """One value of an effect, and the worst of its seeds."""

    value: float
    seed: int
    outcome: Outcome

    @property
    def passed(self) -> bool:
        return self.outcome.verdict == Verdict.REACHED


@dataclasses.dataclass(frozen=True)
class Limit:
    """`passed`, `failed`, `failure` and `gap` are public."""

    effect: Effect = dataclasses.field(repr=False)
    probes: tuple[Probe, ...]
    """From mild to harsh."""

    def __repr__(self) -> str:
        return f"Limit(passed={self.passed}, failed={self.failed}, gap={self.gap})"

    @property
    def last_pass(self) -> Probe | None:
        passes = list(itertools.takewhile(lambda probe: probe.passed, self.probes))
        return passes[-1] if passes else None

    @property
    def first_failure(self) -> Probe | None:
        return next((probe for probe in self.probes if not probe.passed), None)

    @property
    def passed(self) -> float | None:
        """The last value before any failure."""
        return self.last_pass.value if self.last_pass else None

    @property
    def failed(self) -> float | None:
        return self.first_failure.value if self.first_failure else None

    @property
    def failure(self) -> Outcome | None:
        """How it failed: its `verdict` and `reason`."""
        return self.first_failure.outcome if self.first_failure else None

    @property
    def gap(self) -> list[float]:
        """Harsher values that passed again. They are luck, and no part of the limit."""
        return [probe.value for probe in itertools.dropwhile(lambda probe: probe.passed, self.probes) if probe.passed]


@dataclasses.dataclass(frozen=True, repr=False)
class Limits:
    """Indexed by the keys of `[hardware]`: `limits["delay"].passed`."""

    baseline: Trial
    """The scene at its rate, with none of the other effects."""
    rate: float
    seeds: tuple[int, ...]
    set_aside: tuple[str, ...]
    """The scene's own effects that were switched off."""
    found: dict[str, Limit]

    def __getitem__(self, key: str) -> Limit:
        return self.found[key]

    def __repr__(self) -> str:
        return f"Limits({self.found})"

    @property
    def notes(self) -> list[str]:
        """What a reader might not expect about the conditions."""
        kept = [key for key in self.baseline.scenario.hardware.effects if key != RATE.key]
        notes = [f"The scene's hardware.{key} was kept in every run." for key in kept]
        notes += [f"The scene's hardware.{key} was switched off, to find each limit alone." for key in self.set_aside]
        if self["delay"].passed is None:
            notes.append(
                f"The scene already fails at {self.rate:g} Hz, so only the rate was searched: "
                "set hardware.rate to one that passes, and run this again."
            )
        return notes

    def command(self, effect: Effect, probe: Probe) -> str:
        return trial_at(self.baseline, effect, probe.value, probe.seed).command()


def trial_at(baseline: Trial, effect: Effect, value: float, seed: int) -> Trial:
    overrides = {f"hardware.{effect.key}": value}
    return baseline._replace(overrides=overrides | ({"hardware.seed": seed} if effect.is_random else {}))


def input_files(baseline: Trial) -> dict[str, bytes]:
    return scenario_files(baseline.scenario) | (baseline.controller.files if baseline.controller else {})


def limits_file(limits: Limits) -> dict[str, bytes]:
    scenario = limits.baseline.scenario
    record = {
        "format": FORMAT,
        "mjnav": __version__,
        "scene": scenario.name,
        "controller": scenario.controller.name,
        "plant": limits.baseline.plant,
        "base_rate": limits.rate,
        "seeds": limits.seeds,
        "notes": [CAVEAT, *limits.notes],
        "limits": {key: _described(limit) for key, limit in limits.found.items()},
    }
    return {LIMITS: (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()}


def _described(limit: Limit) -> dict[str, Any]:
    failure = limit.first_failure
    return {
        "unit": limit.effect.unit,
        "passed": limit.passed,
        "failed": limit.failed,
        "failure": failure
        and {"verdict": failure.outcome.verdict, "reason": failure.outcome.reason, "seed": failure.seed},
        "gap": limit.gap,
        "tried": [
            {"value": value, "verdict": outcome.verdict, "min_clearance": outcome.min_clearance}
            for value, _, outcome in limit.probes
        ],
    }
