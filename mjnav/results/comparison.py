"""The result of running one scenario on both plants."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mjnav.geometry.paths import path_gap, up_to_nearest
from mjnav.jit import Array
from mjnav.results.explanation import ExplanationStep, caveats, largest_cost_sentence
from mjnav.results.outcome import TABLE_HEADER, outcome_of, reasons_of, table_row
from mjnav.rollout.description import tone_of
from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.messages import note
from mjnav.support.numbers import ceiled, floored, number
from mjnav.support.tables import Columns, columns_of
from mjnav.world.sources import with_unchecked

_LARGEST_POSITION = 1e100
"""A path that diverged beyond this (m) cannot be measured."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayable):
    """The result of `compare`: one scenario, run on both plants.

    Attributes:
        mujoco: The run in MuJoCo.
        analytic: The run of the paper's ODE.
        steps: With `explain`, an `ExplanationStep` for the ideal ODE and for each departure from it. The last is the
            whole run in MuJoCo.
        max_path_gap: The largest distance between the two paths whatever their timing, in metres.
        max_position_gap: The largest distance between the two runs' positions at the same instant, in metres.
        max_velocity_gap: The largest difference in velocity, in m/s.
        max_mass_estimate_gap: The largest difference in the mass estimate, in kilograms.
        max_alpha_estimate_gap: The largest difference in the drag estimate, in N s/m.
    """

    mujoco: Rollout
    analytic: Rollout
    steps: tuple[ExplanationStep, ...] = ()

    _view = "mjnav.studies.compare.view"

    def __repr__(self) -> str:
        verdicts = f"mujoco {self.mujoco.verdict}, analytic {self.analytic.verdict}"
        return f"<Comparison of {self.mujoco.scenario.name}: {verdicts}>"

    @property
    def table(self) -> Columns:
        """A row for each `plant`, with its `Outcome`."""
        return columns_of([{"plant": each.plant} | outcome_of(each)._asdict() for each in (self.mujoco, self.analytic)])

    def describe(self) -> Description:
        """Return the headline and the main figures as text, as the terminal, the report and a notebook show them."""
        rollouts = {"mujoco": self.mujoco, "analytic": self.analytic}
        scenario = self.mujoco.scenario
        sentences = [*_explanation(self), *reasons_of(rollouts)]
        if self.mujoco.verdict == self.analytic.verdict:
            headline = f"{self.mujoco.verdict} on both"
        else:
            headline = "the plants disagree"
            if not scenario.robots[0].vehicle:  # A vehicle and a point mass are expected to differ.
                sentences.append("Rely on neither verdict until the difference is explained.")
        figures = [_vehicle_cost(self)] if scenario.robots[0].vehicle else []
        return Description(
            subject=f"{scenario.name} · both plants",
            headline=with_unchecked(headline, self.mujoco.unchecked),
            tone=tone_of(self.mujoco, self.analytic),
            sentences=sentences,
            figures=[*figures, *_gaps(self)],
            table=[("plant", *TABLE_HEADER), *((plant, *table_row(each)) for plant, each in rollouts.items())],
            warnings=list(dict.fromkeys(self.mujoco.warnings + self.analytic.warnings)) + explanation_notes(self),
        )

    @property
    def time(self) -> Array:
        """The times (s) that both logs hold. The last sample of a run that ended early is not one of them."""
        length = min(len(self.mujoco.time), len(self.analytic.time))
        if self.mujoco.time[length - 1] != self.analytic.time[length - 1]:
            length -= 1
        return self.mujoco.time[:length]

    def gap(self, name: str) -> Array:
        """Return the difference between the plants at each of `time`, for the robot in which it is largest.

        Args:
            name: One of the log's arrays, such as "position".
        """
        length = len(self.time)
        difference = getattr(self.mujoco, name)[:length] - getattr(self.analytic, name)[:length]
        return np.linalg.norm(np.atleast_3d(difference), axis=2).max(axis=1)

    @cached_property
    def max_path_gap(self) -> float:
        """The largest distance (m) from either path to the other. If a run does not arrive, only as far as it got."""
        gap = 0.0
        for robot in range(len(self.mujoco.scenario.robots)):
            ahead, behind = sorted((self.mujoco, self.analytic), key=lambda run: _distance_left(run, robot))
            longer, shorter = ahead.position[:, robot], behind.position[:, robot]
            if not np.abs(np.vstack([longer, shorter])).max() < _LARGEST_POSITION:
                return math.nan
            if behind.verdict != Verdict.REACHED:
                longer = up_to_nearest(longer, shorter[-1])
            gap = path_gap(longer, shorter, at_least=gap)
        return gap

    @property
    def max_position_gap(self) -> float:
        return float(self.gap("position").max())

    @property
    def max_velocity_gap(self) -> float:
        return float(self.gap("velocity").max())

    @property
    def max_mass_estimate_gap(self) -> float:
        return float(self.gap("mass_estimate").max())

    @property
    def max_alpha_estimate_gap(self) -> float:
        return float(self.gap("alpha_estimate").max())

    @property
    def clearance_cost(self) -> float:
        """How much less clearance (m) the MuJoCo run keeps. For a vehicle, this is the cost of its real dynamics."""
        return self.analytic.min_clearance - self.mujoco.min_clearance


def _distance_left(rollout: Rollout, robot: int) -> float:
    return math.dist(rollout.position[-1, robot], rollout.scenario.robots[robot].goal)


def _explanation(comparison: Comparison) -> list[str]:
    """Return the sentences of `--explain`."""
    if not comparison.steps:
        return []
    return [largest_cost_sentence(comparison.steps), *caveats(comparison.steps)]


def explanation_notes(comparison: Comparison) -> list[str]:
    """Return notes on what the steps of `--explain` have in common."""
    scenario = comparison.mujoco.scenario
    notes = []
    if scenario.controller.cruise_speed:
        notes.append(
            "Every step has the gains that were derived for the whole scenario. Run on its own, a scenario with "
            "fewer departures would derive other gains."
        )
    if scenario.is_random:
        notes.append(f"The costs are those of hardware.seed = {scenario.hardware.seed}. Other seeds give other costs.")
    return [note(text) for text in notes] if comparison.steps else []


def _has_diverged(comparison: Comparison) -> bool:
    return Verdict.DIVERGED in (comparison.mujoco.verdict, comparison.analytic.verdict)


def _vehicle_cost(comparison: Comparison) -> KeyFigure:
    """Return the line on how much clearance a vehicle loses against the paper's point mass."""
    label = "vehicle's cost"
    if _has_diverged(comparison):
        return KeyFigure(label, "unknown", "since one of the runs diverged")
    explanation = (
        f"The vehicle's minimum clearance is {floored(comparison.mujoco.min_clearance, 4)} m, and the point mass's is "
        f"{floored(comparison.analytic.min_clearance, 4)} m. The paper's point mass has the vehicle's mass and size, "
        "but can push in any direction at once. No guarantee for it applies to the vehicle."
    )
    if comparison.clearance_cost <= 0:
        return KeyFigure(label, "none in this run", explanation=explanation)
    cost = f"{ceiled(comparison.clearance_cost)} m less clearance"
    return KeyFigure(label, cost, "compared with the paper's point mass", explanation)


def _timing_gap(comparison: Comparison) -> list[KeyFigure]:
    """Return how much later the last robot arrives in MuJoCo, if it arrives on both plants."""
    mujoco, analytic = (outcome_of(each).arrival_time for each in (comparison.mujoco, comparison.analytic))
    if mujoco is None or analytic is None:
        return []
    order = "later" if mujoco >= analytic else "sooner"
    return [KeyFigure("timing gap", f"{ceiled(abs(mujoco - analytic))} s", f"by which the MuJoCo run arrives {order}")]


def _gaps(comparison: Comparison) -> list[KeyFigure]:
    """Return the largest differences between the plants, unless a run diverged."""
    if _has_diverged(comparison):
        return []
    span = f"at the same instant, over the {number(comparison.time[-1], 4)} s that both plants ran"
    figures = [
        KeyFigure("path gap", f"{ceiled(comparison.max_path_gap)} m at most", "whatever the timing"),
        *_timing_gap(comparison),
        KeyFigure("position gap", f"{ceiled(comparison.max_position_gap)} m at most", span),
        KeyFigure("velocity gap", f"{ceiled(comparison.max_velocity_gap)} m/s at most"),
    ]
    if comparison.mujoco.scenario.controller_kind.is_the_law:
        mass = f"{ceiled(comparison.max_mass_estimate_gap)} kg at most"
        drag = f"{ceiled(comparison.max_alpha_estimate_gap)} N s/m at most"
        figures += [KeyFigure("mass gap", mass, "in the estimate"), KeyFigure("drag gap", drag, "in the estimate")]
    return figures
