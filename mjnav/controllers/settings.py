"""The keys of a scenario's `[controller]` table."""

from typing import Annotated

from pydantic import Field, StrictBool

from mjnav.support.schema import NonNegative, Number, Positive, Section

SMALLEST_TAU = 1e-12


class ControllerSettings(Section):
    """Which controller runs, and the law's gains and initial estimates. The defaults are the paper's."""

    name: Annotated[str, Field(min_length=1, max_length=1000)] = "adaptive"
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
