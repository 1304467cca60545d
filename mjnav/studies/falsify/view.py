"""The report and the plots of `falsify`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mjnav.studies.description import value_text
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.search.ranges import KeyRange
from mjnav.studies.search.view import draw_cases, marked_outcomes, nominal_values, plot_ends, plot_ranges
from mjnav.visuals import run_view
from mjnav.visuals.page import render
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import PANELS, Plot, plot_panel
from mjnav.visuals.plots.runs import labelled
from mjnav.visuals.plots.style import INK, style_axes


@np.errstate(all="ignore")  # The log of a diverged run overflows.
def report_html(result: Falsification) -> str:
    """Return the report."""
    problem = result.question
    ranked = _ranges_by_influence(result)
    against_one_key = plot_ranges(problem, result.cases)
    searched = [against_one_key[each.key] for each in ranked if each.key in against_one_key]
    searched += [*plot_ends(problem, result.cases), _plot_progress(result)]
    if len(ranked) > 1:
        searched.insert(0, _plot_two_keys(result, *ranked[:2]))
    worst = _plot_worst_run(result)
    return render(
        "studies/falsify/report.html",
        name=problem.scenario.name,
        description=result.describe(),
        lead=[*worst[:1], searched[0]],
        controller=problem.controller,
        result=result,
        values=_table_of_values(result),
        worst_plots=worst[1:],
        plots=searched[1:],
    )


def _table_of_values(result: Falsification) -> list[list[str]]:
    """Return a header, and a row for each key that was varied: the scene's value, and those of the failures."""
    columns = {"the scene's": nominal_values(result.question, result.worst.values), "worst": result.worst.values}
    if result.mildest and result.mildest != result.worst:
        columns["mildest"] = result.mildest.values
    rows = [[key, *(value_text(values[key]) for values in columns.values())] for key in result.worst.values]
    return [["key", *columns], *rows]


def _plot_worst_run(result: Falsification) -> list[Plot]:
    """Plot the worst case's approach, whole path and clearance."""
    if not result.rollout or result.rollout.verdict == "diverged":
        return []
    runs = labelled([("worst", result.rollout)])
    title = "The crash" if result.rollout.verdict == "collided" else "The closest call"
    panels = [PANELS["approach"]._replace(title=title), PANELS["path"], PANELS["clearance"]]
    if result.rollout.scenario.dimension == 3:  # The approach is already the whole path.
        del panels[1]
    return [plot_panel(panel, runs) for panel in panels]


def _ranges_by_influence(result: Falsification) -> list[KeyRange]:
    """Return the ranges that the failure needs, then the others. Each group is by its correlation with clearance."""
    judged = [case for case in result.cases if case.outcome.is_judged]
    clearances = [case.clearance for case in judged]

    def rank(key_range: KeyRange) -> tuple[bool, float]:
        values = [case.values[key_range.key] for case in judged]
        correlation = np.corrcoef(values, clearances)[0, 1] if len(judged) > 1 else 0.0
        return result.roles.get(key_range.key) != "matters", -abs(np.nan_to_num(correlation))

    return sorted(result.question.ranges, key=rank)


def _plot_two_keys(result: Falsification, across: KeyRange, up: KeyRange) -> Plot:
    """Plot each case at its values of two keys, marked by its verdict."""
    figure, axes = new_axes(4.7)
    x, y = np.array([[case.values[across.key], case.values[up.key]] for case in result.cases]).T
    mark_verdicts(axes, x, y, marked_outcomes(result.cases, result.question.margin))
    axes.plot(across.own, up.own, "+", color=INK, ms=10, mew=1.5, label="the scene's", zorder=4)
    worst = result.worst.values
    axes.plot(worst[across.key], worst[up.key], "o", ms=11, mfc="none", mec=INK, label="worst", zorder=4)
    style_axes(axes, across.key, up.key)
    caption = "Each point is a rollout."
    if len(result.worst.values) > 2:
        caption += " Other keys vary too, so failures and passes can lie together."
    for each in (across, up):
        if result.roles.get(each.key) == "does not matter":
            caption += f" The failure does not need {each.key}."
    return Plot("Failures against two keys" if result.found else "Every case, against two keys", figure, caption)


def plot(result: Falsification) -> Figure:
    """Plot the clearance of each rollout, in order."""
    return _plot_progress(result).figure


def thumbnail(result: Falsification) -> Figure | None:
    """Plot the path of the worst case."""
    return run_view.thumbnail(result.rollout) if result.rollout else None


def _plot_progress(result: Falsification) -> Plot:
    figure, axes = new_axes()
    numbers = np.arange(1, result.rollouts + 1)
    caption = "The rollouts, in order."
    if result.mildest:
        caption += " The last ones move the failure back towards the scene's own values."
    caption += draw_cases(axes, numbers, result.cases, result.question.margin)
    lowest = np.minimum.accumulate([case.clearance for case in result.cases])
    axes.step(numbers, np.where(np.isfinite(lowest), lowest, np.nan), where="post", color=INK, lw=1.2, label="lowest")
    style_axes(axes, "rollouts", CLEARANCE_LABEL)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return Plot("Progress of the search", figure, caption)
