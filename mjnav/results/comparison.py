"""The result of running one scenario on both plants."""

from dataclasses import dataclass

import numpy as np

from mjnav.jit import Array
from mjnav.results.outcome import TABLE_HEADER, outcome_of, reasons_of, table_row
from mjnav.rollout.description import tone_of
from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.numbers import ceiled, floored, number
from mjnav.support.tables import Columns, columns_of
from mjnav.world.sources import with_unchecked


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayable):
    """The result of `compare`: one scenario, run on both plants.

    Attributes:
        mujoco: The run in MuJoCo.
        analytic: The run of the paper's ODE.
        max_position_gap: The largest distance between the two runs' positions, in metres.
        max_velocity_gap: The largest difference in velocity, in m/s.
        max_mass_estimate_gap: The largest difference in the mass estimate, in kilograms.
        max_alpha_estimate_gap: The largest difference in the drag estimate, in N s/m.
    """

    mujoco: Rollout
    analytic: Rollout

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
        sentences = reasons_of(rollouts)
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
            warnings=list(dict.fromkeys(self.mujoco.warnings + self.analytic.warnings)),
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


def _gaps(comparison: Comparison) -> list[KeyFigure]:
    """Return the largest differences between the plants, unless a run diverged."""
    if _has_diverged(comparison):
        return []
    span = f"over the {number(comparison.time[-1], 4)} s that both plants ran"
    figures = [
        KeyFigure("position gap", f"{ceiled(comparison.max_position_gap)} m at most", span),
        KeyFigure("velocity gap", f"{ceiled(comparison.max_velocity_gap)} m/s at most"),
    ]
    if comparison.mujoco.scenario.controller_kind.is_the_law:
        mass = f"{ceiled(comparison.max_mass_estimate_gap)} kg at most"
        drag = f"{ceiled(comparison.max_alpha_estimate_gap)} N s/m at most"
        figures += [KeyFigure("mass gap", mass, "in the estimate"), KeyFigure("drag gap", drag, "in the estimate")]
    return figures
