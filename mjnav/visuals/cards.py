"""Each result in a few lines, as plain text. `templates/card.html` lays them out, and escapes them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from mjnav.results.comparison import Comparison
from mjnav.results.lineup import Lineup
from mjnav.rollout.result import Rollout, Verdict
from mjnav.studies.barn.result import Challenge
from mjnav.studies.barn.rules import DIFFERENCES, TEST_SET
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.limits.result import CAVEAT, Limits
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.tune.result import TunedGains
from mjnav.support.numbers import ceiled, floored
from mjnav.support.text import counted, listed
from mjnav.visuals import search_wording, study_wording
from mjnav.visuals.lineup import COLUMNS, own_warnings, row_of

Tone = Literal["good", "bad", "caution", "neutral"]


class Card(NamedTuple):
    subject: str
    headline: str
    tone: Tone
    sentences: Sequence[str] = ()
    header: Sequence[str] = ()
    """Of the rows, if they have more than a name and a value."""
    rows: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()


def _tone_of(*verdicts: str) -> Tone:
    if Verdict.COLLIDED in verdicts:
        return "bad"
    return "good" if set(verdicts) == {Verdict.REACHED} else "caution"


def of_comparison(comparison: Comparison) -> Card:
    rollouts = {"mujoco": comparison.mujoco, "analytic": comparison.analytic}
    verdicts = {each.verdict for each in rollouts.values()}
    gap = f"The plants are at most {ceiled(comparison.max_position_gap, 2)} m apart."
    return Card(
        subject=f"{comparison.mujoco.scenario.name} · both plants",
        headline=f"{comparison.mujoco.verdict} on both" if len(verdicts) == 1 else "the plants disagree",
        tone=_tone_of(*verdicts),
        sentences=[*_reasons(rollouts), *([] if Verdict.DIVERGED in verdicts else [gap])],
        header=("plant", *COLUMNS),
        rows=[(plant, *row_of(each)) for plant, each in rollouts.items()],
        warnings=list(dict.fromkeys(comparison.mujoco.warnings + comparison.analytic.warnings)),
    )


def of_lineup(lineup: Lineup) -> Card:
    verdicts = [each.verdict for each in lineup.rollouts.values()]
    first = next(iter(lineup.rollouts.values()))
    caveat = f"All are sampled at {first.scenario.hardware.rate:g} Hz, so these runs are evidence, not proof."
    return Card(
        subject=f"{first.scenario.name} · {first.plant} plant · controllers side by side",
        headline=f"{verdicts.count(Verdict.REACHED)} of {len(verdicts)} reached",
        tone=_tone_of(*verdicts),
        sentences=[*_reasons(lineup.rollouts), caveat],
        header=("controller", *COLUMNS),
        rows=[(label, *row_of(each)) for label, each in lineup.rollouts.items()],
        warnings=own_warnings(lineup),
    )


def _reasons(rollouts: Mapping[str, Rollout]) -> list[str]:
    return [f"{label}: {each.reason}" for label, each in rollouts.items() if each.verdict != Verdict.REACHED]


def of_sweep(sweep: Sweep) -> Card:
    rates = {"reached": sweep.success, "collided": sweep.collisions}
    rows = [(verdict, study_wording.share(sweep, verdict, rate)) for verdict, rate in rates.items()]
    if sweep.min_clearance is not None:
        rows.append(("min clearance", f"{floored(sweep.min_clearance, 4)} m"))
    (row,) = sweep.worst_rows(1)
    rows.append(("worst", f"row {row}, {study_wording.label_of(sweep.plan, row)}: {sweep.outcomes[row].verdict}"))
    has_failures = sweep.is_finished and sweep.overall.unjudged
    return Card(
        subject=f"{sweep.plan.scenario.name} · sweep of {counted(sweep.plan.rows, 'rollout')}",
        headline=study_wording.counted(sweep.overall),
        tone=_tone_of(*sweep.overall.verdicts),
        rows=rows,
        warnings=[*sweep.warnings, *([study_wording.unjudged_warning(sweep)] if has_failures else [])],
    )


def of_limits(limits: Limits) -> Card:
    gaps = [f"{key}: {study_wording.gap_warning(limit)}" for key, limit in limits.found.items() if limit.gap]
    return Card(
        subject=f"{limits.baseline.scenario.name} · {limits.baseline.plant} plant",
        headline="hardware limits",
        tone="neutral",
        sentences=[f"All but the rate are at {limits.rate:g} Hz. {CAVEAT}", *gaps],
        rows=[(key, study_wording.bracket(limit)) for key, limit in limits.found.items()],
        warnings=[*limits.warnings, *limits.notes],
    )


def of_falsification(result: Falsification) -> Card:
    rows = [
        ("searched", search_wording.searched(result)),
        ("worst", search_wording.ending(result.worst)),
        ("at", search_wording.values_of(result.worst.values)),
    ]
    if needed := [name for name, role in result.roles.items() if role == "matters"]:
        rows.append(("matters", ", ".join(needed)))
    return Card(
        subject=f"{result.question.scenario.name} · search for a failure",
        headline=search_wording.headline(result).lower(),
        tone="bad" if result.found else "caution",
        sentences=[search_wording.finding(result)],
        rows=rows,
        warnings=search_wording.warnings_of(result),
    )


def of_tuning(result: TunedGains) -> Card:
    has_confidence = result.found and result.holdout.total > 1
    return Card(
        subject=f"{result.question.scenario.name} · search for gains",
        headline="found gains" if result.found else "no gains passed",
        tone="good" if result.found else "bad",
        sentences=[search_wording.confidence(result.holdout)] if has_confidence else result.binds,
        rows=[
            ("searched", search_wording.searched(result)),
            ("gains" if result.found else "best tried", search_wording.gains_of(result)),
            ("before", search_wording.in_brief(result.before)),
            ("after", search_wording.in_brief(result.holdout)),
        ],
        warnings=search_wording.warnings_of(result),
    )


def of_challenge(challenge: Challenge) -> Card:
    verdicts = Counter(each.verdict for each in challenge.worlds)
    rows = [("worlds", ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))]
    if challenge.test_set_score is not None:
        rows.append(("test worlds", f"{challenge.test_set_score:.4f}, {TEST_SET}"))
    if failures := [str(each.world) for each in challenge.worlds if not each.score]:
        rows.append(("not crossed", listed(failures)))
    return Card(
        subject=f"The BARN challenge · {challenge.scenario.controller.name}",
        headline=f"score {challenge.score:.4f}, of at most 0.5",
        tone=_tone_of(*verdicts),
        sentences=[DIFFERENCES],
        rows=rows,
        warnings=challenge.warnings,
    )
