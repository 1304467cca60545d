"""The result of `fit`."""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from mjnav.jit import Array
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.studies.fit.description import describe_fit
from mjnav.studies.fit.recording import HORIZON
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of

TEST_HORIZONS = np.linspace(0, HORIZON, 11)
"""The times (s) after the start of a window at which the error of a prediction is measured."""


class FittedValue(NamedTuple):
    """What a log says about one key of the scenario."""

    key: str
    unit: str
    scene_value: float
    """The value before the fit. It is infinite for a limit that was not set."""
    value: float | None
    """The new value, or None if the scene's is kept."""
    range: tuple[float, float] | None
    """The 95% range, or None if the log does not determine the value."""
    manoeuvre: str
    """What to record so that a log determines the value."""


class PredictionError(NamedTuple):
    """The median errors of one model, on the part of the log that was not fitted. They are None if it failed."""

    windows: int
    position_error: float | None
    """After 2 s (m)."""
    heading_error: float | None
    """After 2 s (rad). It is None for a sphere."""
    position_errors: list[float]
    """At each of the `TEST_HORIZONS` (m)."""
    heading_errors: list[float]

    @classmethod
    def of(cls, errors: Array, dimension: int) -> Self:
        """Summarise errors (windows, horizons, columns). A column after the position's is the heading."""
        if not np.isfinite(errors).all():
            return cls(len(errors), None, None, [], [])
        positions = np.median(np.linalg.norm(errors[..., :dimension], axis=-1), axis=0).tolist()
        if errors.shape[-1] == dimension:
            return cls(len(errors), positions[-1], None, positions, [])
        headings = np.median(np.abs(errors[..., dimension]), axis=0).tolist()
        return cls(len(errors), positions[-1], headings[-1], positions, headings)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FittedRobot(Displayable):
    """The result of `fit`.

    Attributes:
        scenario: The scenario with the fitted values, as `fitted.toml` holds it.
        keys: What the log says about each key. It is internal: use `values`, `ranges` and `undetermined`.
        settings: Every key that the fit sets, to pass to `load` with another scene.
        sensor_offset: Where the logged frame is on a wheeled robot: "ahead" and "left" in metres, "turned" in radians.
        before: The errors of the scene's own robot, on the part of the log that was not fitted. It has the number of
            `windows`, and the median `position_error` (m) and `heading_error` (rad) after 2 s.
        after: The same for the fitted robot.
        kinematics: The same for a plain model with no physics engine, fitted to the same part of the log.
        travel: The median distance between the ends of such a window, in metres.
        log: The name of the log's file.
        until: The end of the fitted part, in seconds from the start of the log.
        fitted_seconds: The length of the fitted part without its gaps, in seconds.
        tested_seconds: The same for the rest of the log.
        examples: The recorded and the predicted motion in some windows, for the plots. It is internal.
        warnings: The warnings and notes about the log, the fit and the fitted scenario.
    """

    scenario: Scenario
    keys: list[FittedValue]
    settings: Settings
    sensor_offset: dict[str, float]
    before: PredictionError
    after: PredictionError
    kinematics: PredictionError
    travel: float
    log: str
    until: float
    fitted_seconds: float
    tested_seconds: float
    examples: dict[str, Array]
    warnings: tuple[str, ...]

    _view = "mjnav.studies.fit.view"

    def __repr__(self) -> str:
        return f"<FittedRobot of {self.scenario.name}: {self.describe().headline}>"

    def describe(self) -> Description:
        """Return the errors before and after the fit, and each value with its range."""
        return describe_fit(self)

    @property
    def values(self) -> dict[str, float]:
        """The values that the log determines, by scenario key."""
        return {each.key: each.value for each in self.keys if each.range and each.value is not None}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The 95% range of each of the `values`. `falsify` and `tune` accept this."""
        return {each.key: each.range for each in self.keys if each.range}

    @property
    def undetermined(self) -> dict[str, str]:
        """The keys that the log does not determine, each with the manoeuvre that would."""
        return {each.key: each.manoeuvre for each in self.keys if not each.range}

    @property
    def table(self) -> Columns:
        """A row for each key: its unit, its value in the scene and after the fit, and the ends of its range."""
        rows = []
        for key, unit, scene_value, value, ends, _ in self.keys:
            low, high = ends or (math.nan, math.nan)
            fitted = scene_value if value is None else value
            rows.append({"key": key, "unit": unit, "scene": scene_value, "fitted": fitted, "low": low, "high": high})
        return columns_of(rows)
