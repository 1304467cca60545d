"""The cases that `falsify` tried, and the gains that `tune` did."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mjnav.jit import Array
from mjnav.setup.prepare import prepare
from mjnav.studies.cases import Tried
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.ranges import Range
from mjnav.studies.search import Question
from mjnav.studies.tune.result import TunedGains
from mjnav.visuals.plots.outcomes import clearances, mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.starts import plot_starts
from mjnav.visuals.plots.style import DANGER, INK, MUTED, OBSTACLE_EDGE, ROUTE, SAFE, dress

_CLEARANCE = "least clearance (m)"
_MOST_KEYS = 12


def plot_falsification(result: Falsification) -> list[Plot]:
    return [plot_progress(result), *_by_key(result.question, result.cases, "Every rollout of the search.")]


def plot_tuning(result: TunedGains) -> list[Plot]:
    plots = [plot_before_and_after(result), *([_trade(result)] if result.trades else []), _leaders(result)]
    return plots + _by_key(result.question, result.holdout.cases, "The best gains, on the fresh cases.")


def _mark_cases(axes: Axes, x: Array, cases: Sequence[Tried], margin: float) -> str:
    """Returns what a caption must add."""
    outcomes = [each.outcome for each in cases]
    mark_verdicts(axes, x, np.nan_to_num(clearances(outcomes)), outcomes)
    _mark_margin(axes, margin)
    return "" if all(each.is_judged for each in outcomes) else " A run with no clearance to trust is drawn at zero."


def _mark_margin(axes: Axes, margin: float) -> None:
    axes.axhline(0, color=DANGER, linewidth=0.8)
    if margin:
        axes.axhline(margin, color=DANGER, linewidth=0.9, linestyle="--", label="margin")


def plot_progress(result: Falsification) -> Plot:
    figure, axes = new_axes()
    counts = np.arange(1, result.rollouts + 1)
    note = _mark_cases(axes, counts, result.cases, result.question.margin)
    least = np.minimum.accumulate([each.clearance for each in result.cases])
    axes.step(counts, np.where(np.isfinite(least), least, np.nan), where="post", color=INK, lw=1.2, label="least")
    dress(axes, "rollouts", _CLEARANCE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    last = " The last ones move the failure back towards the scene's own values." if result.mildest else ""
    return Plot("The search's progress", figure, f"Each point is a rollout.{last}{note}")


def _by_key(question: Question, cases: Sequence[Tried], caption: str) -> list[Plot]:
    plots = [_against(each, cases, question.margin, caption) for each in question.ranges[:_MOST_KEYS]]
    if question.start_clearance is None:
        return plots
    starts = np.array([each.values["robots.0.start"] for each in cases])
    drawn = f"{caption} Each is at least {question.start_clearance:g} m clear."
    return plots + plot_starts(prepare(question.scenario), starts, [each.outcome for each in cases], drawn)


def _against(varied: Range, cases: Sequence[Tried], margin: float, caption: str) -> Plot:
    figure, axes = new_axes()
    note = _mark_cases(axes, np.array([each.values[varied.key] for each in cases]), cases, margin)
    axes.axvline(varied.own, color=MUTED, linewidth=0.9, linestyle=":", label="scene")
    dress(axes, varied.key, _CLEARANCE)
    return Plot(f"Clearance against {varied.key}", figure, caption + note)


def plot_before_and_after(result: TunedGains) -> Plot:
    figure, axes = new_axes()
    duration = result.question.scenario.duration
    shown = len(result.before.cases)
    for label, holdout, color in (("before", result.before, OBSTACLE_EDGE), ("after", result.holdout, SAFE)):
        outcomes = [each.outcome for each in holdout.cases[:shown]]
        times = np.array([(each.arrival_time or 0) if each.verdict == "reached" else duration for each in outcomes])
        axes.plot(times, np.nan_to_num(clearances(outcomes)), "o", ms=3.5, mew=0, alpha=0.8, color=color, label=label)
    _mark_margin(axes, result.question.margin)
    dress(axes, "time to arrive (s)", _CLEARANCE)
    axes.set_xlim(left=0)
    caption = f"The same {shown:,} fresh cases with both sets of gains. One that did not arrive is at {duration:g} s."
    return Plot("Before and after", figure, caption)


def _trade(result: TunedGains) -> Plot:
    figure, axes = new_axes()
    trades = sorted(result.trades, key=lambda each: each.time)
    front = [(each.time, each.clearance) for each in trades if each.is_on_the_front]
    for label, is_broken, color in (("broken", True, DANGER), ("not broken", False, OBSTACLE_EDGE)):
        if points := [(each.time, each.clearance) for each in trades if each.is_broken == is_broken]:
            axes.plot(*np.transpose(points), "o", ms=3.5, mew=0, alpha=0.7, color=color, label=label)
    axes.plot(*np.transpose(front), drawstyle="steps-post", lw=1.2, color=ROUTE, label="front")
    for chosen in (each for each in trades if each.is_chosen):
        axes.plot(chosen.time, chosen.clearance, "*", ms=14, mfc="white", mec=INK, label="chosen")
    _mark_margin(axes, result.question.margin)
    dress(axes, "mean time to arrive (s)", _CLEARANCE)
    caption = "All the gains that were tried, on the same few typical cases. Broken ones failed a harder case."
    return Plot("Time against margin", figure, caption)


def _leaders(result: TunedGains) -> Plot:
    figure, axes = new_axes()
    rollouts, times, least, _ = np.transpose(result.steps)
    is_broken = (least < result.question.margin) | (least == 0)
    axes.plot(rollouts, times, color=OBSTACLE_EDGE, linewidth=1)
    for label, chosen, marker, color in (("held", ~is_broken, "o", SAFE), ("broken", is_broken, "X", DANGER)):
        if chosen.any():
            axes.plot(rollouts[chosen], times[chosen], marker, ms=6, mew=0, color=color, label=label)
    dress(axes, "rollouts", "mean time to arrive (s)")
    axes.set_ylim(0, 1.1 * times.max() or 1)
    caption = f"The leading gains, each time that they were attacked. Hard cases kept: {result.steps[-1].hard_cases}."
    return Plot("The search's progress", figure, caption)
