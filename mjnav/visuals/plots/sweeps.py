"""A sweep's clearances: their spread, and how they go with each key and each pair of keys."""

import itertools
import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from mjnav.jit import Array
from mjnav.setup.prepare import Setup, prepare
from mjnav.studies.sweep.result import Sweep
from mjnav.support.numbers import floored
from mjnav.visuals.plots.outcomes import MARKS, clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.starts import plot_starts
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK, MUTED, dress
from mjnav.visuals.study_wording import shown

_MOST_TICKS = 8
_MOST_HEAT_MAPS = 6
_MOST_LABELLED = 8
_CLEARANCE = "least clearance (m)"


def plot_sweep(sweep: Sweep, setup: Setup) -> list[Plot]:
    plots = _starts(sweep, setup) if len(sweep.plan.starts) else []
    if sweep.min_clearance is None:
        return plots
    if len(sweep.plan.starts):
        plots.append(_spread(sweep, 4.7 if len(plots) == 1 else 3.1))
    varied = [key for key, values in sweep.plan.grid.items() if len(values) > 1]
    plots += [_against(sweep, key) for key in varied or sweep.plan.grid]
    return plots + [_heat_map(sweep, *pair) for pair in list(itertools.combinations(varied, 2))[:_MOST_HEAT_MAPS]]


def plot_sweep_in_brief(sweep: Sweep) -> Plot:
    """The one plot that says most: against the keys that vary, or else the starts."""
    varied = [key for key, values in sweep.plan.grid.items() if len(values) > 1]
    if len(varied) > 1:
        return _heat_map(sweep, *varied[:2])
    if varied or not len(sweep.plan.starts):
        return _against(sweep, next(iter(varied or sweep.plan.grid)))
    return _starts(sweep, prepare(sweep.plan.first_scenario))[0]


def _spread(sweep: Sweep, height: float) -> Plot:
    figure, axes = new_axes(height)
    values = clearances(sweep.outcomes).clip(min=0)
    verdicts = np.array([each.verdict for each in sweep.outcomes])
    known = np.isfinite(values)
    present = [verdict for verdict in reversed(MARKS) if (known & (verdicts == verdict)).any()]
    axes.hist(
        [values[known & (verdicts == verdict)] for verdict in present],
        np.linspace(0, values[known].max() or 1, 41).tolist(),
        stacked=True,
        color=[MARKS[verdict][1] for verdict in present],
        label=present,
    )
    dress(axes, _CLEARANCE, "rollouts")
    axes.locator_params("y", integer=True)
    return Plot("Spread of the clearance", figure, "Each rollout's least clearance. A collision is at zero.")


def _by_key(sweep: Sweep, values: Array, *keys: str) -> Array:
    """One value a row, arranged with an axis for each of `keys` and a last for everything else."""
    grid = sweep.plan.grid
    cube = values.reshape(*map(len, grid.values()), -1)
    cube = np.moveaxis(cube, [list(grid).index(key) for key in keys], range(len(keys)))
    return cube.reshape(*cube.shape[: len(keys)], -1)


def _against(sweep: Sweep, key: str) -> Plot:
    figure, axes = new_axes()
    rows = _by_key(sweep, np.arange(sweep.plan.rows), key)
    values = clearances(sweep.outcomes)
    places = np.arange(len(rows))
    spread = np.linspace(-0.25, 0.25, rows.shape[1] + 2)[1:-1]
    outcomes = [sweep.outcomes[row] for row in rows.flat]
    mark_verdicts(axes, (places[:, None] + spread).ravel(), values[rows].ravel(), outcomes)
    axes.plot(places, np.fmin.reduce(values[rows], axis=1), color=INK, linewidth=1.1, label="least")
    axes.axhline(0, color=DANGER, linewidth=0.8)
    dress(axes, key, _CLEARANCE)
    axes.grid(False, axis="x")
    axes.set_xlim(-0.5, len(rows) - 0.5)
    _name_ticks(axes.xaxis, sweep.plan.grid[key])
    left_out = " Those that could not be judged are left out." if sweep.overall.unjudged else ""
    caption = f"A point is a rollout, spread sideways around its value.{left_out}"
    return Plot(f"Clearance against {key}", figure, caption)


def _heat_map(sweep: Sweep, across: str, up: str) -> Plot:
    figure, axes = new_axes()
    values = _by_key(sweep, clearances(sweep.outcomes), up, across)
    # A collision outranks an unknown, and an unknown any clearance.
    least = np.where((values <= 0).any(axis=2), 0.0, values.min(axis=2))
    colors = colormaps["YlGnBu"].with_extremes(under=DANGER, bad=MARKS["diverged"][1])
    top = float(np.fmax.reduce(least, axis=None, initial=0.0)) or 1.0
    image = axes.imshow(
        np.where(least <= 0, -top, least), colors, vmin=0, vmax=top, origin="lower", aspect="auto", interpolation="none"
    )
    bar = figure.colorbar(image)
    bar.set_label(_CLEARANCE, color=MUTED, fontsize=FONT_SIZE)
    bar.ax.tick_params(colors=MUTED, labelsize=FONT_SIZE, length=0)
    if max(least.shape) <= _MOST_LABELLED:
        _label_cells(axes, least, top)
    dress(axes, across, up)
    axes.grid(False)
    _name_ticks(axes.xaxis, sweep.plan.grid[across])
    _name_ticks(axes.yaxis, sweep.plan.grid[up])
    caption = "The least of each cell's rollouts, whether or not they arrived. Red: one collided."
    if np.isnan(least).any():
        caption += " Purple: one could not be judged."
    return Plot(f"Clearance against {across} and {up}", figure, caption)


def _label_cells(axes: Axes, least: Array, top: float) -> None:
    for (y, x), value in np.ndenumerate(least):
        text = "?" if np.isnan(value) else "hit" if value <= 0 else floored(value, 2)
        color = INK if 0 < value < 0.5 * top else "white"
        axes.text(x, y, text, ha="center", va="center", color=color, fontsize=FONT_SIZE - 1)


def _name_ticks(axis: Axis, values: list[Any]) -> None:
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    texts = [f"{values[at]:.4g}" if isinstance(values[at], float) else shown(values[at]) for at in places]
    width = max(48 // len(places), 8)
    axis.set_ticks(places, ["\n".join(textwrap.wrap(text, width)[:3]) for text in texts], parse_math=False)


def _starts(sweep: Sweep, setup: Setup) -> list[Plot]:
    least = sweep.plan.start_clearance
    caption = f"Drawn at random, {'outside every barrier shell' if least is None else f'at least {least:g} m clear'}."
    if len(sweep.plan.own_starts) > 1:
        caption += " Each has its worst verdict over the combinations, in the world of the first."
    return plot_starts(setup, sweep.plan.starts[:, 0], sweep.worst_by_start, caption)
