"""The style of the plots. It is set on each pair of axes, so that Matplotlib's global settings are left alone."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, NullLocator

Style = dict[str, Any]
"""Keyword arguments for one of Matplotlib's artists."""

INK = "#1c2430"
MUTED = "#5b6675"
GRID = "#e6e9ee"
OBSTACLE = "#c9d0da"
MOVER = "#d9a5c9"
MOVER_EDGE = "#a8558f"
OBSTACLE_EDGE = "#8793a3"
SAFE = "#17794a"
DANGER = "#c2261f"
ROUTE = "#6f42f5"
BELIEF = "#0b7fab"
FONT_SIZE = 9
LIMIT: Style = {"color": DANGER, "linestyle": ":", "linewidth": 1.2}

_LEGEND_CHARACTERS = 62


def _tick(value: float, _: float) -> str:
    """Format a tick label briefly, with its own exponent. A shared exponent would be hidden by the legend."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:.8g}"
    mantissa, exponent = f"{value:.7e}".split("e")
    return f"{float(mantissa):.8g}e{int(exponent)}"


def style_axes(axes: Axes, x_label: str, y_label: str) -> None:
    """Apply the common style to the axes, with their labels and a legend."""
    axes.set_xlabel(x_label, color=MUTED, fontsize=FONT_SIZE)
    axes.set_ylabel(y_label, color=MUTED, fontsize=FONT_SIZE)
    axes.tick_params(which="both", colors=MUTED, labelsize=FONT_SIZE, length=0, pad=4)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(OBSTACLE_EDGE)
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(_tick)
    add_legend(axes)


def add_legend(axes: Axes) -> None:
    """Add a legend above the axes, where it hides no data. Each label appears once, and is not read as mathtext."""
    handles, labels = axes.get_legend_handles_labels()
    entries = {label: handles[labels.index(label)] for label in labels}
    if not entries:
        return
    legend = axes.legend(
        entries.values(),
        entries.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_columns(list(entries)),
        frameon=False,
        fontsize=FONT_SIZE - 0.5,
        labelcolor=INK,
        borderpad=0,
        handlelength=1.7,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _columns(labels: list[str]) -> int:
    """Return the number of legend columns: enough for one row if the labels fit in it, or else for two."""
    fits = sum(len(label) + 6 for label in labels) <= _LEGEND_CHARACTERS
    return len(labels) if fits else math.ceil(len(labels) / 2)


def log_scale(axes: Axes, low: float, high: float) -> None:
    """Make the y axis logarithmic from `low` to `high`. It spans at least a decade, so that it has a tick."""
    margin = max(1.4, (high / low) ** 0.04, math.sqrt(11 * low / high))
    axes.set_ylim(low / margin, high * margin)
    axes.set_yscale("log")
    _plain_ticks(axes)


def log_scale_through_zero(axes: Axes, largest: float, decades: int = 3) -> None:
    """Make the y axis logarithmic for some decades below `largest`, and linear from there to zero."""
    axes.set_yscale("symlog", linthresh=10.0 ** (math.ceil(math.log10(largest)) - decades - 1))
    axes.autoscale(axis="y")
    _plain_ticks(axes)


def _plain_ticks(axes: Axes) -> None:
    """Use plain tick labels and no minor ticks. Mathtext and minor ticks would take most of the drawing time."""
    axes.yaxis.set_major_formatter(_tick)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_formatter(NullFormatter())
