"""The headline and the figures of `fit`."""

import math
from typing import TYPE_CHECKING

from mjnav.studies.fit.recording import HORIZON
from mjnav.support.description import Description, KeyFigure, Tone
from mjnav.support.numbers import ceiled, number
from mjnav.support.text import counted

if TYPE_CHECKING:
    from mjnav.studies.fit.result import FittedRobot, FittedValue, PredictionError

_POOR = 0.5
"""A fit is poor if its error is over this fraction of the distance that the robot covers in a window."""
_CLEARLY_WORSE = 1.2
_ERRORS = (
    f"The log's commands are replayed with no feedback, and the motion is compared within windows of {HORIZON:g} s. "
    "The errors are medians at the ends of the windows, in the part of the log that was not fitted."
)
_KINEMATICS = (
    "A plain model with a delay, a lag and limits, and no physics engine, fitted to the same data. If it does as well, "
    "the log does not show that MuJoCo's physics is right."
)
_SENSOR = "Where the logged frame is on the robot. The fit allows for it, and fitted.toml does not need it."


def describe_fit(result: "FittedRobot") -> Description:
    """Return the description of a fit."""
    tested = f"{number(result.tested_seconds, 4)} s of {result.log}"
    figures = [
        KeyFigure("before", _errors_text(result.before), explanation=_ERRORS),
        KeyFigure("after", _errors_text(result.after)),
        KeyFigure("kinematics", _errors_text(result.kinematics), explanation=_KINEMATICS),
        KeyFigure("fitted on", f"{number(result.fitted_seconds, 4)} s", f"up to {number(result.until, 4)} s"),
        KeyFigure("tested on", counted(result.after.windows, "window"), f"of a median {number(result.travel, 2)} m"),
    ]
    if result.sensor_offset:
        offset = "{ahead:.2f} m ahead, {left:.2f} m left, turned {turned:.2f} rad".format(**result.sensor_offset)
        figures.append(KeyFigure("logged frame", offset.replace("-0.00", "0.00"), explanation=_SENSOR))
    doubts = _doubts(result)
    tone: Tone = "caution" if doubts else "good"
    return Description(
        subject=f"{result.scenario.name} · {result.log}",
        label="fit",
        headline=f"{_errors_text(result.after)} off after {HORIZON:g} s",
        tone=tone,
        sentences=[f"That is the median on {tested} that were not fitted. {_comparison(result)}"],
        advice=" ".join(_manoeuvres(result)),
        table=[("key", "the scene's", "fitted", "95% range"), *map(_row, result.keys)],
        figures=figures,
        warnings=[*doubts, *_overruled(result), *result.warnings],
    )


def _errors_text(errors: "PredictionError") -> str:
    if errors.position_error is None:
        return "the replay failed"
    position = f"{ceiled(errors.position_error, 2)} m"
    return position if errors.heading_error is None else f"{position} and {ceiled(errors.heading_error, 2)} rad"


def _comparison(result: "FittedRobot") -> str:
    if result.before.position_error is None:
        return "The scene's own robot could not be simulated under these commands."
    return f"Before the fit it was {_errors_text(result.before)}."


def _row(fitted: "FittedValue") -> tuple[str, str, str, str]:
    def text(value: float) -> str:
        return f"{number(value, 4)} {fitted.unit}".strip() if math.isfinite(value) else "no limit"

    value = "kept" if fitted.value is None else text(fitted.value)
    ends = "not determined" if fitted.range is None else f"{number(fitted.range[0], 4)} to {number(fitted.range[1], 4)}"
    return fitted.key, text(fitted.scene_value), value, ends


def _manoeuvres(result: "FittedRobot") -> list[str]:
    """Return a sentence for each manoeuvre that the log lacks."""
    names: dict[str, list[str]] = {}
    for key, manoeuvre in result.undetermined.items():
        names.setdefault(manoeuvre, []).append(key.rpartition(".")[2].replace("alpha", "drag.alpha"))
    return [f"To determine {' and '.join(keys)}, {manoeuvre}." for manoeuvre, keys in names.items()]


def _overruled(result: "FittedRobot") -> list[str]:
    """Return a warning for each undetermined key that could not keep the scene's value."""
    return [
        f"The log does not determine {each.key}, but rules out the scene's value. It is set to {each.value:g}, "
        "which is about the nearest that the log allows."
        for each in result.keys
        if each.range is None and each.value is not None
    ]


def _doubts(result: "FittedRobot") -> list[str]:
    """Return warnings if the test does not support the fit."""
    after = result.after.position_error or 0.0
    before = result.before.position_error
    doubts = []
    if before is not None and after > _CLEARLY_WORSE * before:
        doubts.append(
            "The fitted robot predicts the rest of the log worse than the scene's own. "
            "Fit a longer or more varied part, with --until."
        )
    if after > _POOR * result.travel:
        doubts.append(
            f"The error is over half of the {number(result.travel, 2)} m that the robot typically covers in "
            f"{HORIZON:g} s, so the test says little for the fit. Check that the robot moves after "
            f"{number(result.until, 4)} s, and that the commands are those that it followed."
        )
    return doubts
