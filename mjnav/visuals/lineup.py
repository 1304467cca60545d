"""The table and the report of several controllers on one scene."""

import shlex

import numpy as np

from mjnav.results.folder import SCENARIO
from mjnav.results.lineup import Lineup, subfolders_for
from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.messages import prefixed
from mjnav.support.numbers import ceiled, floored, number
from mjnav.visuals.page import render
from mjnav.visuals.plots import PANELS, labelled, plot_all
from mjnav.visuals.report import settings_of

COLUMNS = ("verdict", "clearance (m)", "arrival (s)", "peak (N)", "effort (N²s)")


def row_of(rollout: Rollout) -> tuple[str, ...]:
    """A run that failed has no figures to rank it by, and an arrival counts only if it was safe and lasted."""
    if rollout.verdict == Verdict.DIVERGED:
        return (rollout.verdict, *["-"] * (len(COLUMNS) - 1))
    arrival = number(max(time or 0 for time in rollout.arrival_times), 4) if rollout.verdict == Verdict.REACHED else "-"
    clearance = floored(rollout.min_clearance, 4)
    return rollout.verdict, clearance, arrival, ceiled(rollout.peak_force), number(rollout.effort)


def own_warnings(lineup: Lineup) -> list[str]:
    """Each warning once, after the controllers that it concerns. The lack of a guarantee is reported elsewhere."""
    labels: dict[str, list[str]] = {}
    for label, rollout in lineup.rollouts.items():
        for warning in rollout.describe().warnings:
            labels.setdefault(warning, []).append(label)
    return [prefixed(", ".join(concerned), warning) for warning, concerned in labels.items()]


@np.errstate(all="ignore")  # a diverged log overflows
def lineup_html(lineup: Lineup) -> str:
    runs = labelled(lineup.rollouts.items())
    scenario = runs[0].rollout.scenario
    settings = settings_of(scenario)
    del settings["controller"]["name"]
    return render(
        "versus.html",
        scenario=scenario,
        runs=runs,
        columns=COLUMNS,
        row_of=row_of,
        warnings=own_warnings(lineup),
        # Each law has a V of its own, so their curves cannot be compared.
        plots=[plot for plot in plot_all(runs) if plot.title != PANELS["lyapunov"].title],
        settings=settings,
        command=_command(lineup),
    )


def _command(lineup: Lineup) -> str:
    rollouts = list(lineup.rollouts.values())
    words = ["mjnav", "versus", f"{subfolders_for(lineup.rollouts)[0]}/{SCENARIO}"]
    words += [word for rollout in rollouts for word in ("--controller", rollout.scenario.controller.name)]
    if rollouts[0].plant != "mujoco":
        words += ["--plant", rollouts[0].plant]
    return shlex.join(words)
