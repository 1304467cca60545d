"""What the search gives back."""

import dataclasses
import itertools
from typing import NamedTuple

from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.studies.limits.effects import RATE, Effect
from mjnav.studies.randomness import SEED_KEY, depends_on_seed
from mjnav.studies.trial import Trial
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of
from mjnav.support.text import counted

CAVEAT = (
    "This is evidence, not proof. Each limit was found alone, from the scene's own start and at the values tried. "
    "Effects add up, and a value between two that passed can still fail: leave a margin."
)


class ScanPoint(NamedTuple):
    """One value of an effect, and the worst of its seeds."""

    value: float
    seed: int
    outcome: Outcome

    @property
    def passed(self) -> bool:
        return self.outcome.verdict == Verdict.REACHED


@dataclasses.dataclass(frozen=True)
class Limit:
    """Where one key of `[hardware]` begins to fail. `passed`, `failed`, `failure` and `gap` are public.

    Attributes:
        effect: The key, and its unit.
        points: The values that were tried, from mild to harsh.
    """

    effect: Effect = dataclasses.field(repr=False)
    points: tuple[ScanPoint, ...]

    def __repr__(self) -> str:
        return f"Limit(passed={self.passed}, failed={self.failed}, gap={self.gap})"

    @property
    def last_pass(self) -> ScanPoint | None:
        passes = list(itertools.takewhile(lambda point: point.passed, self.points))
        return passes[-1] if passes else None

    @property
    def first_failure(self) -> ScanPoint | None:
        return next((point for point in self.points if not point.passed), None)

    @property
    def passed(self) -> float | None:
        """The last value before any failure."""
        return self.last_pass.value if self.last_pass else None

    @property
    def failed(self) -> float | None:
        """The first value that failed, or None if none did."""
        return self.first_failure.value if self.first_failure else None

    @property
    def failure(self) -> Outcome | None:
        """How it failed: its `verdict` and `reason`."""
        return self.first_failure.outcome if self.first_failure else None

    @property
    def gap(self) -> list[float]:
        """Harsher values that passed again. They are luck, and no part of the limit."""
        return [point.value for point in itertools.dropwhile(lambda point: point.passed, self.points) if point.passed]


@dataclasses.dataclass(frozen=True, repr=False)
class Limits(Displayable):
    """What `limits` gives. It is indexed by the keys of `[hardware]`: `limits["delay"].passed`.

    Attributes:
        baseline: The scene at its rate, with none of the other effects. Its content is internal.
        rate: That at which the other limits were sought, in Hz.
        seeds: Those that each level of noise was tried with.
        set_aside: The scene's own effects that were switched off.
        found: A `Limit` for each key.
        warnings: What the scenario's files and keys left out or overruled.
    """

    baseline: Trial
    rate: float
    seeds: tuple[int, ...]
    set_aside: tuple[str, ...]
    found: dict[str, Limit]
    warnings: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> Limit:
        return self.found[key]

    def __repr__(self) -> str:
        passes = [f"{key} {limit.passed:g}" for key, limit in self.found.items() if limit.passed is not None]
        return f"<Limits of {self.baseline.scenario.name}: passed {', '.join(passes) or 'nothing'}>"

    @property
    def table(self) -> Columns:
        """A row for each `value` of each `key` that was tried, with its `unit`, its worst `seed` and that `Outcome`."""
        rows = [
            {"key": key, "value": point.value, "unit": limit.effect.unit, "seed": point.seed} | point.outcome._asdict()
            for key, limit in self.found.items()
            for point in limit.points
        ]
        return columns_of(rows)

    @property
    def notes(self) -> list[str]:
        """What a reader might not expect about the conditions."""
        kept = [key for key in self.baseline.scenario.hardware.effects if key != RATE.key]
        notes = [f"The scene's hardware.{key} was kept in every run." for key in kept]
        if depends_on_seed(self.baseline.scenario, self.baseline.controller):
            sources = [key for key, level in self.baseline.scenario.random_keys().items() if level] or ["controller"]
            notes.append(
                f"The scene's {' and '.join(sources)} stayed random in every run, so each value was tried with "
                f"{counted(len(self.seeds), 'seed')}."
            )
        notes += [f"The scene's hardware.{key} was switched off, to find each limit alone." for key in self.set_aside]
        if self["delay"].passed is None:
            notes.append(
                f"The scene already fails at {self.rate:g} Hz, so only the rate was searched: "
                "set hardware.rate to one that passes, and run this again."
            )
        return notes

    def command(self, effect: Effect, point: ScanPoint) -> str:
        """A shell command that repeats one rollout with a video, in the saved folder.

        Args:
            effect: A limit's `effect`.
            point: One of its `points`.
        """
        return trial_at(self.baseline, effect, point.value, point.seed).command()


def trial_at(baseline: Trial, effect: Effect, value: float, seed: int) -> Trial:
    """Return the baseline with one effect at `value`, and with `seed` if the rollout is then random."""
    overrides: dict[str, float] = {f"hardware.{effect.key}": value}
    if is_random_at(baseline, effect, value):
        overrides[SEED_KEY] = seed
    return baseline._replace(overrides=overrides)


def is_random_at(baseline: Trial, effect: Effect, value: float) -> bool:
    """Return whether the rollout with one effect at `value` depends on the seed."""
    return depends_on_seed(baseline.scenario.updated({f"hardware.{effect.key}": value}), baseline.controller)
