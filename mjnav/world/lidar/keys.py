"""The `[lidar]` table."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from mjnav.jit import Array
from mjnav.support.randomness import Noise
from mjnav.support.schema import Number, Positive, Section, Whole

MOST_BEAMS = 10_000


class Lidar(Section):
    beams: Annotated[Whole, Field(ge=1)] = 720
    fov_deg: Annotated[Positive, Field(le=360)] = 270.0
    range: Positive = 10.0
    rate: Annotated[Number, Field(ge=1e-3, le=1e6)] = 10.0
    noise: Noise = 0.0

    @field_validator("beams")
    @classmethod
    def _are_few_enough(cls, beams: int) -> int:
        if beams > MOST_BEAMS:
            raise ValueError(f"{beams:,} is past the limit of {MOST_BEAMS:,} beams: use fewer")
        return beams

    @property
    def goes_all_round(self) -> bool:
        return self.fov_deg == 360

    @property
    def angles(self) -> Array:
        """In radians from the robot's heading, anticlockwise from the rightmost beam."""
        half = math.radians(self.fov_deg) / 2 if self.beams > 1 else 0.0
        return np.linspace(-half, half, self.beams, endpoint=not self.goes_all_round)

    @property
    def spacing(self) -> float:
        """The angle between two beams."""
        return math.radians(self.fov_deg) / max(self.beams - (not self.goes_all_round), 1)
