"""One scenario on both plants."""

from dataclasses import dataclass

import numpy as np

from mjnav.jit import Array
from mjnav.results.outcome import outcome_of
from mjnav.rollout.result import Rollout
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayable):
    """What `compare` gives: one scenario on both plants.

    Attributes:
        mujoco: The run in the engine.
        analytic: The run of the paper's ODE.
        max_position_gap: The most that they differ by, in metres.
        max_velocity_gap: Likewise, in m/s.
        max_mass_estimate_gap: Likewise, in kilograms.
        max_alpha_estimate_gap: Likewise, in N s/m.
    """

    mujoco: Rollout
    analytic: Rollout

    def __repr__(self) -> str:
        verdicts = f"mujoco {self.mujoco.verdict}, analytic {self.analytic.verdict}"
        return f"<Comparison of {self.mujoco.scenario.name}: {verdicts}>"

    @property
    def table(self) -> Columns:
        """A row for each `plant`, with its `Outcome`."""
        return columns_of([{"plant": each.plant} | outcome_of(each)._asdict() for each in (self.mujoco, self.analytic)])

    @property
    def time(self) -> Array:
        """The instants that both logs hold. A run that ends early ends between two of them."""
        length = min(len(self.mujoco.time), len(self.analytic.time))
        if self.mujoco.time[length - 1] != self.analytic.time[length - 1]:
            length -= 1
        return self.mujoco.time[:length]

    def gap(self, name: str) -> Array:
        """The worst robot's difference between the plants, at each of `time`.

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
        """How much less clearance the engine keeps than the ODE. For a vehicle, the price of its real dynamics."""
        return self.analytic.min_clearance - self.mujoco.min_clearance
