"""The result of `limits`."""

import dataclasses
import itertools
from typing import NamedTuple

from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.flags import Settings
from mjnav.scenario.hardware_effects import HardwareEffect
from mjnav.studies.limits.description import condition_notes, describe_limits, failing_rate_warnings
from mjnav.studies.limits.effects import settings_of
from mjnav.studies.randomness import SEED_KEY, depends_on_seed
from mjnav.studies.trial import Trial
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of

_LIMITS_IN_REPR = 3


class ScanPoint(NamedTuple):
    """One value of an effect, with the seed and the direction that gave the worst outcome there."""

    value: float
    seed: int
    outcome: Outcome
    direction: int = 0
    """For a bias, an index into `settings_of`."""

    @property
    def passed(self) -> bool:
        """Whether the goal was reached."""
        return self.outcome.verdict == Verdict.REACHED

    @property
    def is_safe(self) -> bool:
        """Whether the rollout is known to have touched nothing."""
        return self.outcome.is_judged and self.outcome.verdict != Verdict.COLLIDED


@dataclasses.dataclass(frozen=True)
class Limit:
    """Where one key of `[hardware]` begins to fail. `passed`, `failed`, `failure`, `gap` and `safe` are public.

    Attributes:
        effect: The key, and its unit.
        points: The values that were tried, from mild to harsh.
    """

    effect: HardwareEffect = dataclasses.field(repr=False)
    points: tuple[ScanPoint, ...]

    def __repr__(self) -> str:
        return f"Limit(passed={self.passed}, failed={self.failed}, gap={self.gap})"

    @property
    def last_pass(self) -> ScanPoint | None:
        """The last point before any failure."""
        passes = list(itertools.takewhile(lambda point: point.passed, self.points))
        return passes[-1] if passes else None

    @property
    def first_failure(self) -> ScanPoint | None:
        """The mildest point that failed."""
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
        """The outcome of the first failure, with its `verdict` and `reason`."""
        return self.first_failure.outcome if self.first_failure else None

    @property
    def safe(self) -> float | None:
        """The last value before any rollout collided or could not be judged. The robot may not have arrived there."""
        safe_points = list(itertools.takewhile(lambda point: point.is_safe, self.points))
        return safe_points[-1].value if safe_points else None

    @property
    def first_unsafe(self) -> ScanPoint | None:
        """The mildest point that collided or could not be judged."""
        return next((point for point in self.points if not point.is_safe), None)

    @property
    def gap(self) -> list[float]:
        """Harsher values that passed again. They passed by chance, and do not extend the limit."""
        from_first_failure = itertools.dropwhile(lambda point: point.passed, self.points)
        return [point.value for point in from_first_failure if point.passed]


@dataclasses.dataclass(frozen=True, repr=False)
class Limits(Displayable):
    """The result of `limits`. It is indexed by the keys of `[hardware]`: `limits["delay"].passed`.

    Attributes:
        baseline: The scene at its rate, with none of the other effects. Its content is internal.
        rate: The control rate at which the other limits were searched for, in Hz.
        seeds: The seeds that each level of noise was tried with.
        set_aside: The scene's own effects that were switched off.
        found: A `Limit` for each key.
        warnings: The warnings and notes about the scenario.
    """

    baseline: Trial
    rate: float
    seeds: tuple[int, ...]
    set_aside: tuple[str, ...]
    found: dict[str, Limit]
    warnings: tuple[str, ...] = ()

    _view = "mjnav.studies.limits.view"

    def __getitem__(self, key: str) -> Limit:
        return self.found[key]

    def __repr__(self) -> str:
        passes = [f"{key} {limit.passed:g}" for key, limit in self.found.items() if limit.passed is not None]
        if len(passes) > _LIMITS_IN_REPR:
            passes[_LIMITS_IN_REPR:] = [f"and {len(passes) - _LIMITS_IN_REPR} more"]
        return f"<Limits of {self.baseline.scenario.name}: passed {', '.join(passes) or 'nothing'}>"

    def describe(self) -> Description:
        """Each limit, and how the scene fails beyond it."""
        return describe_limits(self)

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
        """Sentences on the conditions under which the limits were found."""
        return [*condition_notes(self), *failing_rate_warnings(self)]

    def command(self, effect: HardwareEffect, point: ScanPoint) -> str:
        """Return a shell command that repeats one rollout with a video, in the saved folder.

        Args:
            effect: A limit's `effect`.
            point: One of its `points`.
        """
        return trial_at(self.baseline, effect, point.value, point.seed, point.direction).command()


def trial_at(baseline: Trial, effect: HardwareEffect, value: float, seed: int, direction: int = 0) -> Trial:
    """Return the baseline with one effect at `value`, and with `seed` if the rollout is then random."""
    overrides = _overrides(baseline, effect, value, direction)
    if is_random_at(baseline, effect, value):
        overrides[SEED_KEY] = seed
    return baseline._replace(overrides=overrides)


def is_random_at(baseline: Trial, effect: HardwareEffect, value: float) -> bool:
    """Return whether the rollout with one effect at `value` depends on the seed."""
    return depends_on_seed(baseline.scenario.updated(_overrides(baseline, effect, value, 0)), baseline.controller)


def _overrides(baseline: Trial, effect: HardwareEffect, value: float, direction: int) -> Settings:
    return {f"hardware.{effect.key}": settings_of(effect, value, baseline.scenario.dimension)[direction]}
