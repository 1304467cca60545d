"""The report and the plots of `tune`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.studies.description import value_text
from mjnav.studies.search.view import draw_margin, nominal_values, plot_ends, plot_ranges
from mjnav.studies.tune.folder import TUNED
from mjnav.studies.tune.result import AFTER, BEFORE, TunedGains
from mjnav.visuals.page import render
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, clearances, new_axes
from mjnav.visuals.plots.panels import PANELS, Plot, plot_panel
from mjnav.visuals.plots.runs import labelled
from mjnav.visuals.plots.style import DANGER, INK, OBSTACLE_EDGE, ROUTE, SAFE, style_axes


def report_html(result: TunedGains) -> str:
    """Return the report."""
    problem = result.question
    removed = _plot_removed_failure(result)
    plots = [_plot_trade_off(result)] if result.trades else []
    plots.append(_plot_progress(result))
    return render(
        "studies/tune/report.html",
        name=problem.scenario.name,
        description=result.describe(),
        lead=[*removed[:1], _plot_before_and_after(result, height=4.7 if removed else 3.6)],
        controller=problem.controller,
        result=result,
        nominal=nominal_values(problem, result.settings),
        value_text=value_text,
        command=problem.trial({}).command(TUNED),
        removed_plots=removed[1:],
        plots=plots,
        fresh_plots=[*plot_ranges(problem, result.holdout.cases).values(), *plot_ends(problem, result.holdout.cases)],
    )


def _plot_removed_failure(result: TunedGains) -> list[Plot]:
    """Plot one case with the scene's gains and with the tuned ones: where it failed, the clearance and the progress."""
    if not (result.removed and result.removed.rollouts):
        return []
    runs = labelled(result.removed.rollouts.items())
    came_too_close = result.removed.before.is_within(result.question.margin)
    place = PANELS["approach" if came_too_close else "path"]._replace(title="The failure that was removed")
    return [plot_panel(panel, runs) for panel in (place, PANELS["clearance"], PANELS["goal_error"])]


def plot(result: TunedGains) -> Figure:
    """Plot the clearance against the time to arrive, with the scene's gains and with the tuned ones."""
    return _plot_before_and_after(result).figure


thumbnail = plot


def _plot_before_and_after(result: TunedGains, height: float = 3.1) -> Plot:
    figure, axes = new_axes(height)
    duration = result.question.scenario.duration
    count = len(result.before.cases)
    for index, (label, sample) in enumerate(((BEFORE, result.before), (AFTER, result.holdout))):
        points = _times_and_clearances([case.outcome for case in sample.cases[:count]], duration)
        axes.plot(*points, "os"[index], ms=4.5, mew=0, alpha=0.8, color=robot_color(index), label=label)
    caption = f"The same {count:,} fresh cases with both sets of gains. One that did not arrive is at {duration:g} s."
    if result.removed:
        points = _times_and_clearances([result.removed.before, result.removed.after], duration)
        axes.plot(*points, "o", ms=10, mfc="none", mec=INK, label="the removed failure")
        arrow = {"arrowstyle": "->", "color": INK, "linewidth": 0.9, "shrinkA": 6, "shrinkB": 6}
        axes.annotate("", tuple(points[:, 1]), tuple(points[:, 0]), arrowprops=arrow)
    draw_margin(axes, result.question.margin)
    style_axes(axes, "time to arrive (s)", CLEARANCE_LABEL)
    axes.set_xlim(left=0)
    return Plot("Before and after", figure, caption)


def _times_and_clearances(outcomes: Sequence[Outcome], duration: float) -> Array:
    """Return the times to arrive (s) and the clearances (m), as (2, count). Not arriving takes the whole duration."""
    times = [(each.arrival_time or 0) if each.verdict == "reached" else duration for each in outcomes]
    return np.array([times, np.nan_to_num(clearances(outcomes))])


def _plot_trade_off(result: TunedGains) -> Plot:
    """Plot every candidate's clearance against its time, with the Pareto front."""
    figure, axes = new_axes()
    candidates = sorted(result.trades, key=lambda each: each.time)
    for label, has_failed, color in (("failed", True, DANGER), ("passed", False, OBSTACLE_EDGE)):
        points = [(each.time, each.clearance) for each in candidates if each.is_broken == has_failed]
        if points:
            axes.plot(*np.transpose(points), "o", ms=3.5, mew=0, alpha=0.7, color=color, label=label)
    front = [(each.time, each.clearance) for each in candidates if each.is_on_the_front]
    axes.plot(*np.transpose(front), drawstyle="steps-post", lw=1.2, color=ROUTE, label="front")
    for candidate in candidates:
        if candidate.is_chosen:
            axes.plot(candidate.time, candidate.clearance, "*", ms=14, mfc="white", mec=INK, label="chosen")
    draw_margin(axes, result.question.margin)
    style_axes(axes, "mean time to arrive (s)", CLEARANCE_LABEL)
    caption = "Every set of gains that was tried, on the same few typical cases. Red ones failed some case."
    return Plot("Clearance against time", figure, caption)


def _plot_progress(result: TunedGains) -> Plot:
    """Plot the best candidate's time at each attack."""
    figure, axes = new_axes()
    rollouts, times, min_clearances, _ = np.transpose(result.steps)
    has_failed = (min_clearances < result.question.margin) | (min_clearances == 0)
    axes.plot(rollouts, times, color=OBSTACLE_EDGE, linewidth=1)
    for label, selected, marker, color in (("passed", ~has_failed, "o", SAFE), ("failed", has_failed, "X", DANGER)):
        if selected.any():
            axes.plot(rollouts[selected], times[selected], marker, ms=6, mew=0, color=color, label=label)
    style_axes(axes, "rollouts", "mean time to arrive (s)")
    axes.set_ylim(0, 1.1 * times.max() or 1)
    caption = f"The best gains so far, at each search for a failure. Hard cases kept: {result.steps[-1].hard_cases}."
    return Plot("Progress of the search", figure, caption)
