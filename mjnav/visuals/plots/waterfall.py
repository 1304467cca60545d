"""The plots of `compare --explain`: the clearance as each departure is added, and with each removed."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mjnav.results.explanation import NEGLIGIBLE, ExplanationStep, Steps, change_text
from mjnav.rollout.result import Verdict
from mjnav.support.numbers import floored
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.outcomes import CLEARANCE_LABEL, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import DANGER, FONT_SIZE, INK, OBSTACLE_EDGE, SAFE, style_axes

_PAIR_WIDTH = 9.8
"""The width of both plots together, in inches."""
_BAR_HEIGHT = 0.62
_ROOM_FOR_LABELS = 1.4
"""The axis extends to this multiple of the largest clearance."""


def explanation_plots(steps: Steps) -> list[Plot]:
    """Return the waterfall, and the plot of the whole run without each departure."""
    plots = []
    for title, draw in (("Each departure added in turn", _draw_waterfall), ("Each departure removed", _draw_removals)):
        figure, axes = new_axes(_height_for(steps))
        plots.append(Plot(title, figure, draw(axes, steps)))
    return plots


def explanation_figure(steps: Steps) -> Figure:
    """Return one figure with both plots, side by side."""
    figure = DisplayableFigure((_PAIR_WIDTH, _height_for(steps)), layout="constrained")
    _draw_waterfall(figure.add_subplot(1, 2, 1), steps)
    _draw_removals(figure.add_subplot(1, 2, 2), steps)
    return figure


def _height_for(steps: Steps) -> float:
    """Return the height of either plot, in inches."""
    return 0.9 + 0.3 * (len(steps) + 1)


def _draw_waterfall(axes: Axes, steps: Steps) -> str:
    """Draw a bar from each step's previous clearance to its own, between bars for the ideal run and the whole run."""
    _draw_total(axes, 0, steps[0])
    for row, step in enumerate(steps[1:], 1):
        before = None if step.min_clearance is None else step.min_clearance + (step.cost or 0.0)
        _draw_change(axes, row, before, step.min_clearance, _label(change_text(step), step.verdict))
    _draw_total(axes, len(steps), steps[-1])
    for row, step in enumerate(steps):
        if step.min_clearance is not None:
            axes.plot([step.min_clearance] * 2, [row, row + 1], color=OBSTACLE_EDGE, linewidth=0.8, zorder=1)
    _finish(axes, steps, ["ideal ODE", *(f"+ {step.effect}" for step in steps[1:]), "whole run"])
    return "Each row is a run with all the departures above it. Red loses clearance, and green gains it."


def _draw_removals(axes: Axes, steps: Steps) -> str:
    """Draw a bar from the whole run's clearance to its clearance without each departure."""
    whole = steps[-1].min_clearance
    _draw_total(axes, 0, steps[-1])
    for row, step in enumerate(steps[1:], 1):
        after = step.min_clearance_without
        cost = None if whole is None or after is None else whole - after
        label = _label(change_text(step._replace(cost=cost)), step.verdict_without or "")
        _draw_change(axes, row, after if whole is None else whole, after, label)
    if whole is not None:
        axes.axvline(whole, color=OBSTACLE_EDGE, linewidth=0.8, zorder=1)
    _finish(axes, steps, ["whole run", *(f"no {step.effect}" + "*" * bool(step.removed_with) for step in steps[1:])])
    caption = "Each row is the whole run without one departure. Effects interact, so the waterfall may differ."
    for step in steps:
        if step.removed_with:
            caption += f" *Removing the {step.effect} also removes: {', '.join(step.removed_with)}."
    return caption


def _label(text: str, verdict: str) -> str:
    if verdict == Verdict.REACHED:
        return text
    return verdict if text in ("-", "0") else f"{text}, {verdict}"


def _draw_total(axes: Axes, row: int, step: ExplanationStep) -> None:
    clearance = max(step.min_clearance or 0.0, 0.0)
    axes.barh(row, clearance, _BAR_HEIGHT, color=OBSTACLE_EDGE, zorder=2)
    _write(axes, row, clearance, _label(floored(clearance, 4) if clearance else "-", step.verdict))


def _draw_change(axes: Axes, row: int, before: float | None, after: float | None, label: str) -> None:
    if before is None or after is None:
        _write(axes, row, 0.0, label)
        return
    if abs(after - before) >= NEGLIGIBLE:
        axes.barh(row, after - before, _BAR_HEIGHT, left=before, color=SAFE if after > before else DANGER, zorder=2)
    _write(axes, row, max(before, after), label)


def _write(axes: Axes, row: int, x: float, text: str) -> None:
    axes.annotate(text, (x, row), (4, 0), textcoords="offset points", va="center", color=INK, fontsize=FONT_SIZE - 0.5)


def _finish(axes: Axes, steps: Steps, labels: list[str]) -> None:
    """Label the rows, and give both plots the same scale."""
    clearances = [value or 0.0 for step in steps for value in (step.min_clearance, step.min_clearance_without)]
    style_axes(axes, CLEARANCE_LABEL, "")
    axes.set_xlim(min(*clearances, 0.0), _ROOM_FOR_LABELS * max(*clearances, 1e-3))
    axes.set_ylim(len(steps) + 0.6, -0.6)
    axes.set_yticks(range(len(labels)), labels, color=INK)
    axes.grid(False, axis="y")
