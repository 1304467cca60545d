"""The report and the plots of `sweep`."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from mjnav.jit import Array
from mjnav.rollout.result import Verdict
from mjnav.setup.prepare import Setup, prepare
from mjnav.studies.description import tone_of_verdicts, value_text, verdicts_text
from mjnav.studies.rates import Tally
from mjnav.studies.sweep.description import interval_text, row_text, start_clearance_text
from mjnav.studies.sweep.grid import Combination
from mjnav.studies.sweep.result import Sweep
from mjnav.support.numbers import floored
from mjnav.theorem.assumptions import check_assumptions
from mjnav.visuals.page import render
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, VERDICT_MARKERS, clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.starts import plot_starts
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK, MUTED, style_axes

_MAX_TICKS = 8
_MAX_HEAT_MAPS = 6
_MAX_LABELLED_CELLS = 8
_LISTED_FAILURES = 8
_LISTED_PASSES = 3
_LISTED_COMBINATIONS = 200


def report_html(sweep: Sweep) -> str:
    """Return the report."""
    plan = sweep.plan
    setup = prepare(plan.first_scenario)
    findings = [each for each in check_assumptions(setup) if each.stake in ("safety", "convergence")]
    plots = _all_plots(sweep, setup)
    return render(
        "studies/sweep/report.html",
        name=plan.scenario.name,
        description=sweep.describe(),
        controller=plan.controller,
        sweep=sweep,
        plan=plan,
        unmet_assumptions=[each for each in findings if not each.holds],
        lead=plots[:1],
        plots=plots[1:],
        combinations=_listed_combinations(sweep),
        worst_groups=_worst_groups(sweep),
        interval_text=interval_text,
        row_text=row_text,
        tone_of_verdicts=tone_of_verdicts,
        value_text=value_text,
        verdicts_text=verdicts_text,
    )


def plot(sweep: Sweep) -> Figure:
    """Plot the clearance against the first one or two varied keys or, if none varies, the starts."""
    varied = _varied_keys(sweep)
    if len(varied) > 1:
        return _plot_heat_map(sweep, *varied[:2]).figure
    if varied or not len(sweep.plan.starts):
        return _plot_against_key(sweep, next(iter(varied or sweep.plan.grid))).figure
    return _plot_starts(sweep, prepare(sweep.plan.first_scenario))[0].figure


thumbnail = plot


def _listed_combinations(sweep: Sweep) -> list[tuple[Combination, Tally]]:
    """Return the values and the verdicts of each combination, or of only the worst if there are too many."""
    size = sweep.plan.per_combination
    first_rows = list(range(0, sweep.plan.rows, size))
    if len(first_rows) > _LISTED_COMBINATIONS:
        first_rows.sort(key=lambda row: min(each.severity for each in sweep.outcomes[row : row + size]))
    return [(sweep.plan.values(row), sweep.of_combination(row // size)) for row in first_rows[:_LISTED_COMBINATIONS]]


def _worst_groups(sweep: Sweep) -> list[tuple[str, list[int], int]]:
    """Return a heading, the worst rows and the count of all rows, for the failures, the unjudged and the passes."""
    failures, unjudged, passes = [], [], []
    for row in sweep.worst_rows(len(sweep.outcomes)):
        outcome = sweep.outcomes[row]
        if outcome.verdict == Verdict.REACHED:
            passes.append(row)
        elif outcome.is_judged:
            failures.append(row)
        else:
            unjudged.append(row)
    groups = [
        ("Failures", failures[:_LISTED_FAILURES], len(failures)),
        ("Not judged", unjudged[:_LISTED_FAILURES], len(unjudged)),
        ("Closest passes", passes[:_LISTED_PASSES], len(passes)),
    ]
    return [group for group in groups if group[1]]


def _varied_keys(sweep: Sweep) -> list[str]:
    return [key for key, values in sweep.plan.grid.items() if len(values) > 1]


def _all_plots(sweep: Sweep, setup: Setup) -> list[Plot]:
    """Return the plots, the one that says most first: against two keys, against one, or else the starts."""
    starts = _plot_starts(sweep, setup) if len(sweep.plan.starts) else []
    if sweep.min_clearance is None:
        return starts
    varied = _varied_keys(sweep)
    pairs = list(itertools.combinations(varied, 2))[:_MAX_HEAT_MAPS]
    plots = [_plot_heat_map(sweep, *pair) for pair in pairs]
    plots += [_plot_against_key(sweep, key) for key in varied or ([] if starts else sweep.plan.grid)]
    return [*plots, *starts, _plot_histogram(sweep)] if starts else plots


def _plot_histogram(sweep: Sweep) -> Plot:
    figure, axes = new_axes()
    values = clearances(sweep.outcomes).clip(min=0)
    verdicts = np.array([each.verdict for each in sweep.outcomes])
    known = np.isfinite(values)
    present = [verdict for verdict in reversed(VERDICT_MARKERS) if (known & (verdicts == verdict)).any()]
    axes.hist(
        [values[known & (verdicts == verdict)] for verdict in present],
        np.linspace(0, values[known].max() or 1, 41).tolist(),
        stacked=True,
        color=[VERDICT_MARKERS[verdict][1] for verdict in present],
        label=present,
    )
    style_axes(axes, CLEARANCE_LABEL, "rollouts")
    axes.locator_params("y", integer=True)
    return Plot("Spread of the clearance", figure, "Each rollout's minimum clearance. A collision is at zero.")


def _grouped_by_keys(sweep: Sweep, values: Array, *keys: str) -> Array:
    """Reshape one value for each row into an array with an axis for each of `keys`, and a last axis for the rest."""
    grid = sweep.plan.grid
    cube = values.reshape(*map(len, grid.values()), -1)
    cube = np.moveaxis(cube, [list(grid).index(key) for key in keys], range(len(keys)))
    return cube.reshape(*cube.shape[: len(keys)], -1)


def _plot_against_key(sweep: Sweep, key: str) -> Plot:
    figure, axes = new_axes()
    rows = _grouped_by_keys(sweep, np.arange(sweep.plan.rows), key)
    values = clearances(sweep.outcomes)
    places = np.arange(len(rows))
    spread = np.linspace(-0.25, 0.25, rows.shape[1] + 2)[1:-1]
    outcomes = [sweep.outcomes[row] for row in rows.flat]
    mark_verdicts(axes, (places[:, None] + spread).ravel(), values[rows].ravel(), outcomes)
    axes.plot(places, np.fmin.reduce(values[rows], axis=1), color=INK, linewidth=1.1, label="minimum")
    axes.axhline(0, color=DANGER, linewidth=0.8)
    style_axes(axes, key, CLEARANCE_LABEL)
    axes.grid(False, axis="x")
    axes.set_xlim(-0.5, len(rows) - 0.5)
    _label_ticks(axes.xaxis, sweep.plan.grid[key])
    caption = f"A point is a {'judged ' if sweep.overall.unjudged else ''}rollout, spread sideways around its {key}."
    return Plot(f"Clearance against {key}", figure, caption)


def _plot_heat_map(sweep: Sweep, across: str, up: str) -> Plot:
    figure, axes = new_axes()
    values = _grouped_by_keys(sweep, clearances(sweep.outcomes), up, across)
    # A cell is 0 if any of its rollouts collided, and otherwise NaN if any was not judged.
    min_clearances = np.where((values <= 0).any(axis=2), 0.0, values.min(axis=2))
    colors = colormaps["YlGnBu"].with_extremes(under=DANGER, bad=VERDICT_MARKERS["diverged"][1])
    top = float(np.fmax.reduce(min_clearances, axis=None, initial=0.0)) or 1.0
    image = axes.imshow(
        np.where(min_clearances <= 0, -top, min_clearances),
        colors,
        vmin=0,
        vmax=top,
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    bar = figure.colorbar(image)
    bar.set_label(CLEARANCE_LABEL, color=MUTED, fontsize=FONT_SIZE)
    bar.ax.tick_params(colors=MUTED, labelsize=FONT_SIZE, length=0)
    if max(min_clearances.shape) <= _MAX_LABELLED_CELLS:
        _label_cells(axes, min_clearances, top)
    style_axes(axes, across, up)
    axes.grid(False)
    _label_ticks(axes.xaxis, sweep.plan.grid[across])
    _label_ticks(axes.yaxis, sweep.plan.grid[up])
    caption = "The minimum over each cell's rollouts, whether or not they arrived. Red: one collided."
    if np.isnan(min_clearances).any():
        caption += " Purple: one could not be judged."
    return Plot(f"Clearance against {across} and {up}", figure, caption)


def _label_cells(axes: Axes, min_clearances: Array, top: float) -> None:
    for (y, x), value in np.ndenumerate(min_clearances):
        if np.isnan(value):
            text = "?"
        elif value <= 0:
            text = "hit"
        else:
            text = floored(value, 2)
        color = INK if 0 < value < 0.5 * top else "white"
        axes.text(x, y, text, ha="center", va="center", color=color, fontsize=FONT_SIZE - 1)


def _label_ticks(axis: Axis, values: list[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MAX_TICKS))
    labelled = [values[place] for place in places]
    texts = [f"{value:.4g}" if isinstance(value, float) else value_text(value) for value in labelled]
    width = max(48 // len(places), 8)
    axis.set_ticks(places, ["\n".join(textwrap.wrap(text, width)[:3]) for text in texts], parse_math=False)


def _plot_starts(sweep: Sweep, setup: Setup) -> list[Plot]:
    caption = f"The starts are drawn at random, {start_clearance_text(sweep.plan)}."
    if len(sweep.plan.own_starts) > 1:
        caption += " Each has its worst verdict over the combinations, in the world of the first."
    return plot_starts(setup, sweep.plan.starts[:, 0], sweep.worst_by_start, caption)
