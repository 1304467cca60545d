"""The style of the plots. It is set on each pair of axes, so that Matplotlib's global settings are left alone."""

import math
import textwrap
from typing import Any

import numpy as np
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
REFERENCE: Style = {"color": INK, "linestyle": ":", "linewidth": 1.2}
LIMIT: Style = {"color": DANGER, "linestyle": ":", "linewidth": 1.2}

_LEGEND_CHARACTERS_PER_INCH = 12.4
_LEGEND_HANDLE_CHARACTERS = 6
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MINUS = "\N{MINUS SIGN}"


def _tick(value: float, _: float) -> str:
    """Format a tick label briefly, with its own exponent. A shared exponent would be hidden by the legend."""
    if value == 0 or 1e-4 <= abs(value) < 1e5:
        return f"{value:.8g}".replace("-", _MINUS)
    mantissa, exponent = f"{value:.7e}".split("e")
    if float(mantissa) == 1:
        return "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{float(mantissa):.8g}e{int(exponent)}".replace("-", _MINUS)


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
    characters = _LEGEND_CHARACTERS_PER_INCH * _cell_width(axes)
    legend = axes.legend(
        entries.values(),
        [_wrapped(label, int(characters) - _LEGEND_HANDLE_CHARACTERS) for label in entries],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_columns(list(entries), characters),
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


def _cell_width(axes: Axes) -> float:
    """Return the width (inches) that the axes have in their figure, with their labels."""
    cell = axes.get_subplotspec()
    return axes.figure.bbox.width / axes.figure.dpi / (cell.get_gridspec().ncols if cell else 1)


def _wrapped(label: str, characters: int) -> str:
    """Break a long label into lines. Maths cannot be broken."""
    return label if "$" in label or len(label) <= characters else textwrap.fill(label, characters)


def _columns(labels: list[str], characters: float) -> int:
    """Return the number of legend columns that gives the fewest rows within a width."""
    lengths = [len(label.replace("$", "")) + _LEGEND_HANDLE_CHARACTERS for label in labels]
    for rows in range(1, len(labels)):
        columns = np.array_split(lengths, math.ceil(len(labels) / rows))
        if sum(column.max() for column in columns) <= characters:
            return len(columns)
    return 1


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


def compress_peaks(axes: Axes, typical: float, peak: float) -> None:
    """Keep the y axis linear up to at least `typical`, and make it logarithmic from there to `peak`.

    Ordinary values then keep their shape, and a brief peak is still shown. The logarithmic part is shaded.
    """
    linear = min(value for value in _round_values_around(typical) if value >= typical)
    is_signed = axes.dataLim.ymin < 0
    axes.set_yscale("symlog", linthresh=linear, linscale=math.log10(peak / linear) * (1.0 if is_signed else 2.0))
    axes.autoscale(axis="y")
    low, high = axes.get_ylim()
    ticks = [-linear, 0, linear] if is_signed else [0, linear / 2, linear]
    for end in (low, high):
        if abs(end) > max(3 * linear, math.sqrt(linear * peak)):  # a tick nearer to the linear part would crowd it
            ticks.append(
                math.copysign(max(value for value in _round_values_around(abs(end)) if value <= abs(end)), end)
            )
    axes.set_yticks(ticks)
    for edge, end in ((linear, 10 * peak), (-linear, -10 * peak)):
        axes.axhspan(edge, end, color=GRID, alpha=0.55, linewidth=0, zorder=0, label="log scale")
    axes.set_ylim(low, high)
    _plain_ticks(axes)
    add_legend(axes)


def _round_values_around(value: float) -> list[float]:
    """Return numbers such as 1, 2, 5 and 10, from below a positive value to above it."""
    decade = 10.0 ** math.floor(math.log10(value))
    return [step * decade for step in (0.5, 1, 2, 5, 10)]


def _plain_ticks(axes: Axes) -> None:
    """Use plain tick labels and no minor ticks. Those in mathtext, or minor, would take most of the drawing time."""
    axes.yaxis.set_major_formatter(_tick)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_formatter(NullFormatter())
