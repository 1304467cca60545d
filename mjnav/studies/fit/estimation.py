"""The steps of a fit: the plain model, then MuJoCo, and then which values the log has determined."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.jit import Array
from mjnav.studies.fit.body import FittedBody, Replay
from mjnav.studies.fit.recording import Windows
from mjnav.studies.fit.regression import Linearisation, ResidualsOf, Unknown, Values, cost, solve

_KINEMATIC_ITERATIONS = 30
_ENGINE_ITERATIONS = 8
_REFIT_ITERATIONS = 4
_WINDOWS_FOR_A_START = 300
"""The plain model's starts are compared on about this many windows."""
_SMALLEST_ERROR = 1e-4
"""Errors (m or rad) count as at least this large, so that a log without noise can be fitted too."""
_FAILED_ERROR = 100.0
"""The error (m or rad) that stands for a simulation that failed."""
_DETERMINED = 0.5
"""A log determines a value if it shrinks the value's spread to less than this fraction."""
_FAR_BEYOND = 2.0
"""A limit is determined only if the log rejects one that is this many times higher."""
_STEPS_FROM_THE_SCENE = 4
_NEGLIGIBLE = 1e-3
"""A relative change in the cost that is too small to choose between two models."""


class Estimate(NamedTuple):
    """What a log says about a robot."""

    values: Values
    """The values to simulate with, including the sensor's offset. A value that stays the scene's is left out."""
    ranges: dict[str, tuple[float, float]]
    """The 95% range of each value that the log determines."""


def fit_kinematics(body: FittedBody) -> Values:
    """Return the values with which the plain model follows the log best."""
    recording = body.recording
    starts = body.kinematic_starts()
    unknowns = [unknown._replace(step=0.005) for unknown in body.unknowns if unknown.key in starts[0]]

    def replay(sets: Sequence[Values]) -> list[Array | None]:
        return [body.kinematics(recording, values) for values in sets]

    few_windows = body.windows.at_most(_WINDOWS_FOR_A_START)
    roughly = _residuals_function(body, replay, few_windows, scaled_at=starts[0])
    solutions = [solve(roughly, unknowns, start, _KINEMATIC_ITERATIONS) for start in starts]
    best = _cheapest(roughly, solutions)
    # Under commands of one size, a lower limit and a higher gain give the same motion. Prefer to have no limit.
    for limit in (unknown for unknown in unknowns if unknown.is_limit):
        others = [unknown for unknown in unknowns if unknown != limit]
        unlimited = solve(roughly, others, best | {limit.key: limit.high}, _ENGINE_ITERATIONS)
        with_limit, without_limit = map(cost, roughly([best, unlimited]))
        if without_limit < (1 + _NEGLIGIBLE) * with_limit:
            best = unlimited
    return solve(_residuals_function(body, replay, body.windows, best), unknowns, best, _KINEMATIC_ITERATIONS)


def fit_engine(body: FittedBody, replay: Replay, starts: list[Values]) -> Estimate:
    """Fit MuJoCo's robot, and then reset each value that the log does not determine."""
    residuals_of = _residuals_function(body, replay, body.windows, scaled_at=starts[0])
    best = solve(residuals_of, body.unknowns, _cheapest(residuals_of, starts), _ENGINE_ITERATIONS)
    residuals_of = _residuals_function(body, replay, body.windows, scaled_at=best)
    spacing = float(np.median(np.diff(body.recording.times[body.windows.starts])))
    nearby = Linearisation(residuals_of, body.unknowns, best, spacing)

    values = best
    free = list(body.unknowns)
    for unknown in _doubtful(body, residuals_of, nearby, best):
        others = [each.key for each in free if each != unknown]
        for candidate in _from_the_scene(unknown, body.scene_values.get(unknown.key, 0.0), values):
            if not nearby.rejects(residuals_of([candidate])[0], others):
                values = candidate
                free.remove(unknown)
                break
    if free:
        values = solve(residuals_of, free, values, _REFIT_ITERATIONS)

    # The first fit let the undetermined values vary too, so its ranges allow for them.
    half_widths = nearby.half_widths()
    ranges = {}
    for unknown in free:
        low, high = sorted([best[unknown.key], values[unknown.key]])
        half_width = half_widths[unknown.key]
        ranges[unknown.key] = unknown.moved(low, -half_width), unknown.moved(high, half_width)
    return Estimate(values, ranges)


def _residuals_function(body: FittedBody, replay: Replay, windows: Windows, scaled_at: Values) -> ResidualsOf:
    """Return a function that gives the errors in units of their typical size with the values `scaled_at`."""
    shape = len(windows.starts), windows.ends.shape[1] * body.recording.poses.shape[1]

    def errors_of(sets: Sequence[Values]) -> list[Array]:
        errors = []
        for values, poses in zip(sets, replay(sets), strict=True):
            if poses is None:
                errors.append(np.full(shape, _FAILED_ERROR))
            else:
                errors.append(body.errors(body.recording, windows, poses, values).reshape(shape))
        return errors

    typical = 1.5 * np.median(np.abs(errors_of([scaled_at])[0]), axis=0)
    scales = np.maximum(typical, max(_SMALLEST_ERROR, typical.max() / 100))
    return lambda sets: [errors / scales for errors in errors_of(sets)]


def _cheapest(residuals_of: ResidualsOf, sets: Sequence[Values]) -> Values:
    return sets[int(np.argmin([cost(residuals) for residuals in residuals_of(sets)]))]


def _doubtful(body: FittedBody, residuals_of: ResidualsOf, nearby: Linearisation, best: Values) -> list[Unknown]:
    """Return the unknowns that the log says little about: the sensor's offset, then limits, then the least known."""
    deviations = nearby.deviations()
    undetermined = [unknown for unknown in body.unknowns if deviations[unknown.key] > _DETERMINED]

    # A limit that is only just reached has a steep derivative, although the log may fit as well without it.
    limits = [unknown for unknown in body.unknowns if unknown.is_limit and unknown not in undetermined]
    for limit, residuals in zip(limits, residuals_of([_raised(limit, best) for limit in limits]), strict=True):
        others = [unknown.key for unknown in body.unknowns if unknown != limit]
        if not nearby.rejects(residuals, others):
            undetermined.append(limit)
    return sorted(
        undetermined, key=lambda each: (each.key in body.scene_values, not each.is_limit, -deviations[each.key])
    )


def _raised(limit: Unknown, values: Values) -> Values:
    return values | {limit.key: limit.moved(values[limit.key], math.log(_FAR_BEYOND) / limit.spread)}


def _from_the_scene(unknown: Unknown, scene_value: float, values: Values) -> list[Values]:
    """Return the values with one left to the scene. If the log rejects all that this returns, it determines that one.

    A log may show only that a limit is higher than the scene's, so ever higher ones follow.
    """
    without = {key: value for key, value in values.items() if key != unknown.key}
    if not unknown.is_limit or scene_value > values[unknown.key]:
        return [without]
    first, last = unknown.coordinate(scene_value), unknown.coordinate(values[unknown.key])
    between = np.linspace(first, last, _STEPS_FROM_THE_SCENE + 1)[1:-1]
    return [without, *(without | {unknown.key: unknown.value_at(each)} for each in between), _raised(unknown, values)]
