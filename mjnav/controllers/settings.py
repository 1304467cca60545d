"""The keys of a scenario's `[controller]` table."""

from collections.abc import Container
from typing import Annotated, Any

from pydantic import Field, StrictBool

from mjnav.controllers.parameters import NAME
from mjnav.support.schema import NonNegative, Number, Positive, Section

SMALLEST_TAU = 1e-12
DERIVABLE = ("k1", "k2", "k_v", "k_phi", "k_m", "k_alpha", "tau", "mass_estimate")
"""The keys that are derived from the cruise speed, unless the scenario sets them."""


class ControllerSettings(Section):
    """Which controller runs, and the law's gains and initial estimates. The defaults are the paper's.

    With a `cruise_speed`, gains that are not set are derived instead. `Rollout.scenario` has the derived values.
    """

    name: Annotated[str, Field(min_length=1, max_length=1000)] = "adaptive"
    cruise_speed: Positive | None = None
    k1: Positive = 0.04
    k2: Positive = 5.0
    k_v: Positive = 20.0
    k_phi: Positive = 1.0
    k_m: NonNegative = 0.01
    k_alpha: NonNegative = 0.01
    tau: Annotated[Number, Field(ge=SMALLEST_TAU)] | None = None
    mass_estimate: Number = 0.0
    alpha_estimate: NonNegative = 0.0
    sigma_m: NonNegative = 0.0
    sigma_alpha: NonNegative = 0.0
    mass_prior: NonNegative = 0.0
    escape: StrictBool = False
    parameters: dict[Annotated[str, Field(pattern=NAME)], Number] | None = None
    """Values for the attributes that a controller's class lists in `tunable`."""
    continuous: StrictBool | None = None
    """Whether a user's controller has `dynamics`, and so needs no control rate. Choosing the controller sets it."""

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Return the table's keys. Gains that are to be derived are omitted, so that reloading derives them again."""
        document = super().to_document(without=without)
        left_out = set(DERIVABLE) - self.model_fields_set if self.cruise_speed else set()
        return {key: value for key, value in document.items() if key not in left_out}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ControllerSettings) and self.to_document() == other.to_document()

    def __hash__(self) -> int:
        return hash(tuple(self.to_document(without={"parameters"}).items()))
