"""The phrases that a study's report and its printed summary share."""

from typing import Any

from mjnav.scenario.toml_file import literal
from mjnav.studies.limits.result import Limit
from mjnav.studies.rates import Rate, Tally
from mjnav.studies.sweep.plan import Plan
from mjnav.studies.sweep.result import Sweep
from mjnav.support.numbers import ceiled, floored


def shown(value: Any) -> str:
    return "unset" if value is None else value if isinstance(value, str) else literal(value)


def interval(rate: Rate) -> str:
    """Rounded outwards."""
    return f"{floored(100 * rate.low, 4 if rate.low > 0.99 else 3)}% to {ceiled(100 * rate.high)}%"


def counted(tally: Tally) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in tally.verdicts.most_common())


def sample_of(sweep: Sweep, verdict: str) -> str:
    """What the headline rate of a verdict counts."""
    if not len(sweep.plan.starts):
        return "rollouts"
    if len(sweep.plan.own_starts) == 1:
        return "starts"
    return f"starts, in {'every' if verdict == 'reached' else 'some'} combination"


def share(sweep: Sweep, verdict: str, rate: Rate) -> str:
    return f"{rate.hits:,} of {rate.total:,} {sample_of(sweep, verdict)} (95% confidence: {interval(rate)})"


def label_of(plan: Plan, row: int) -> str:
    parts = [f"{key} = {shown(value)}" for key, value in plan.values(row).items()]
    if len(plan.starts):
        start = plan.start(row)
        parts.append(f"from {literal(start[0].tolist())}" if len(start) == 1 else f"start {row % len(plan.starts)}")
    return ", ".join(parts)


def unjudged_warning(sweep: Sweep) -> str:
    return (
        f"{sweep.overall.unjudged:,} of {sweep.plan.rows:,} rollouts diverged or could not be run, and say nothing "
        "about safety. The intervals allow for every one of them being a collision. Each has its cause in results.csv."
    )


def bracket(limit: Limit) -> str:
    unit = limit.effect.unit
    if not limit.points:
        return "not searched"
    if not limit.failure:
        return f"passed {limit.passed:g} {unit}, the harshest tried: no limit was found"
    failed = f"failed {limit.failed:g} {unit} ({limit.failure.verdict})"
    return f"{failed}, the mildest tried" if limit.passed is None else f"passed {limit.passed:g} {unit}, {failed}"


def gap_warning(limit: Limit) -> str:
    values = ", ".join(f"{value:g}" for value in limit.gap)
    return f"A gap: it passed again at {values} {limit.effect.unit}. Do not rely on anything beyond the first failure."
