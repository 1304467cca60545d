"""The headline and the figures of `sweep`."""

from typing import TYPE_CHECKING

from mjnav.results.outcome import ERROR
from mjnav.scenario.toml_file import literal
from mjnav.studies.description import describe_study, tone_of_verdicts, value_text, verdicts_text
from mjnav.studies.rates import Rate
from mjnav.studies.sweep.plan import SweepPlan
from mjnav.support.description import Description, KeyFigure
from mjnav.support.numbers import ceiled, floored
from mjnav.support.text import counted

if TYPE_CHECKING:
    from mjnav.studies.sweep.result import Sweep


def describe_sweep(sweep: "Sweep") -> Description:
    """Return the description of a sweep."""
    plan = sweep.plan
    figures = [
        _rollouts_figure(plan),
        _rate_figure(plan, "reached", sweep.success, "in every combination"),
        _rate_figure(plan, "collided", sweep.collisions, "in some combination"),
    ]
    if sweep.min_clearance is not None:
        detail = "among the rollouts that were judged" if sweep.overall.unjudged else ""
        figures.append(KeyFigure("min clearance", f"{floored(sweep.min_clearance, 4)} m", detail))
    (row,) = sweep.worst_rows(1)
    worst = sweep.outcomes[row]
    cause = worst.reason if worst.verdict == ERROR else ""
    figures.append(KeyFigure("worst", f"row {row}, {row_text(plan, row)}: {worst.verdict}", cause))
    warnings = list(sweep.warnings)
    if sweep.is_finished and sweep.overall.unjudged:
        warnings.append(
            f"{sweep.overall.unjudged:,} of {plan.rows:,} rollouts diverged or could not be run, and say nothing about "
            "safety. The intervals allow for every one of them being a collision. Each has its cause in results.csv."
        )
    varies_controller = bool({"controller", "controller.name"} & plan.grid.keys())
    return describe_study(
        list(plan.scenarios.values()),
        plan.plant,
        controller="varied" if varies_controller else "",
        headline=verdicts_text(sweep.overall.verdicts),
        tone=tone_of_verdicts(sweep.overall.verdicts),
        figures=figures,
        warnings=warnings,
    )


def interval_text(rate: Rate) -> str:
    """Format a rate's confidence interval in percent, rounded outwards."""
    return f"{floored(100 * rate.low, 4 if rate.low > 0.99 else 3)}% to {ceiled(100 * rate.high)}%"


def row_text(plan: SweepPlan, row: int) -> str:
    """List the varied values and the random start of one row."""
    parts = [f"{key} = {value_text(value)}" for key, value in plan.values(row).items()]
    if len(plan.starts):
        start = plan.start(row)
        is_one_robot = len(start) == 1
        parts.append(f"from {literal(start[0].tolist())}" if is_one_robot else f"start {row % len(plan.starts)}")
    return ", ".join(parts)


def start_clearance_text(plan: SweepPlan) -> str:
    """Say how clear the random starts are."""
    if plan.start_clearance is None:
        return "outside every barrier shell"
    return f"at least {plan.start_clearance:g} m clear"


def _rollouts_figure(plan: SweepPlan) -> KeyFigure:
    """Return the number of rollouts, and how they were chosen."""
    explanation = "This is evidence, not proof. The intervals are exact (Clopper-Pearson). "
    if not len(plan.starts):
        explanation += (
            "They treat the rollouts as a random sample, which chosen values are not: "
            "add --starts for rates to rely on."
        )
        return KeyFigure("rollouts", f"{plan.rows:,}", "one for each combination", explanation)
    detail = f"from {counted(len(plan.starts), 'random start')} (seed {plan.seed})"
    if len(plan.own_starts) > 1:
        detail += f" in each of {len(plan.own_starts):,} combinations"
    explanation += (
        f"Starts are drawn from the free space, {start_clearance_text(plan)}. "
        "The rates say nothing of a start nearer to an obstacle, where the force is much larger."
    )
    if len(plan.scenario.robots) > 1:
        explanation += " Every robot gets a new start, and keeps its goal."
    return KeyFigure("rollouts", f"{plan.rows:,}", detail, explanation)


def _rate_figure(plan: SweepPlan, verdict: str, rate: Rate, across_combinations: str) -> KeyFigure:
    """Return how many starts had a verdict or, without random starts, how many rollouts."""
    unit = "starts" if len(plan.starts) else "rollouts"
    if len(plan.starts) and len(plan.own_starts) > 1:
        unit += f", {across_combinations}"
    return KeyFigure(verdict, f"{rate.hits:,} of {rate.total:,} {unit}", f"95% confidence: {interval_text(rate)}")
