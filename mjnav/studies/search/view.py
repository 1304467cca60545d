"""The plots that `falsify` and `tune` share: the clearance of each case against what varied."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import prepare
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.ranges import KeyRange
from mjnav.visuals.plots.outcomes import (
    CLEARANCE_LABEL,
    NEAR_MISS,
    UNJUDGED_CAPTION,
    clearances,
    mark_verdicts,
    new_axes,
)
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.starts import plot_starts
from mjnav.visuals.plots.style import DANGER, MUTED, style_axes

_MAX_RANGES_PLOTTED = 12


def nominal_values(problem: SearchProblem, keys: Iterable[str]) -> Settings:
    """Return the scene's own value of each key."""
    scenario = prepare(problem.scenario).scenario
    return {key: value_of(scenario, key) for key in keys}


def marked_outcomes(results: Sequence[CaseResult], margin: float) -> list[Outcome]:
    """Return the outcomes for plotting. One within the margin is a failure, so it is not marked as having arrived."""
    outcomes = []
    for _, outcome in results:
        is_near_miss = outcome.is_within(margin) and outcome.verdict != Verdict.COLLIDED
        outcomes.append(outcome._replace(verdict=NEAR_MISS) if is_near_miss else outcome)
    return outcomes


def plot_ranges(problem: SearchProblem, results: Sequence[CaseResult]) -> dict[str, Plot]:
    """Plot the clearance against each range, by its key."""
    return {each.key: _plot_range(each, results, problem.margin) for each in problem.ranges[:_MAX_RANGES_PLOTTED]}


def plot_ends(problem: SearchProblem, results: Sequence[CaseResult]) -> list[Plot]:
    """Plot the starts and the goals, if they are random."""
    plots = []
    outcomes = marked_outcomes(results, problem.margin)
    for end, clearance in (("start", problem.start_clearance), ("goal", problem.goal_clearance)):
        if clearance is not None:
            points = np.array([each.values[f"robots.0.{end}"] for each in results])
            caption = f"A mark is a run's {end}, at least {clearance:g} m clear, and gives that run's verdict."
            plots += plot_starts(prepare(problem.scenario), points, outcomes, caption, end)
    return plots


def _plot_range(key_range: KeyRange, results: Sequence[CaseResult], margin: float) -> Plot:
    figure, axes = new_axes()
    caption = draw_cases(axes, np.array([each.values[key_range.key] for each in results]), results, margin)
    axes.axvline(key_range.own, color=MUTED, linewidth=0.9, linestyle=":", label="the scene's")
    style_axes(axes, key_range.key, CLEARANCE_LABEL)
    return Plot(f"Clearance against {key_range.key}", figure, caption)


def draw_cases(axes: Axes, x: Array, results: Sequence[CaseResult], margin: float) -> str:
    """Draw each case's clearance against `x`, and return any text that the caption must add."""
    outcomes = marked_outcomes(results, margin)
    mark_verdicts(axes, x, np.nan_to_num(clearances(outcomes)), outcomes)
    draw_margin(axes, margin)
    return "" if all(outcome.is_judged for outcome in outcomes) else UNJUDGED_CAPTION


def draw_margin(axes: Axes, margin: float) -> None:
    """Draw horizontal lines at zero clearance and at the margin."""
    axes.axhline(0, color=DANGER, linewidth=0.8)
    if margin:
        axes.axhline(margin, color=DANGER, linewidth=0.9, linestyle="--", label="margin")
