"""Robust least squares on windows of a log, and the uncertainty of its result.

Residuals are arrays (windows, columns), in units of their typical size. Windows overlap and a model's errors persist,
so nothing here assumes that residuals are independent.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from mjnav.jit import Array

Values = dict[str, float]
"""Values by their keys. A key of the scenario that is left out keeps the scene's value."""
ResidualsOf = Callable[[Sequence[Values]], list[Array]]
"""Returns the residuals for each set of values. The sets of one call can be simulated in parallel."""

_CORRELATION_TIME = 6.0
"""Windows that start further apart than this count as independent (s)."""
_INITIAL_RADIUS = 0.3
"""SciPy takes its first trust radius from the size of the start, so every start is shifted to these coordinates."""
_SMALLEST_HALF_WIDTH = 0.1
"""No range is narrower than this fraction of a finite difference, to either side."""


class Unknown(NamedTuple):
    """One number to be fitted. Its *coordinate* is its value, or its logarithm, divided by its `spread`."""

    key: str
    unit: str
    low: float
    high: float
    spread: float
    """The standard deviation of the value, or of its logarithm, before any log is seen."""
    is_logarithmic: bool = False
    step: float = 0.04
    """The finite difference in the coordinate. It is large, because contact is not smooth."""
    is_limit: bool = False
    """Whether the value has no effect unless the robot reaches it."""
    manoeuvre: str = ""
    """What to record so that a log determines the value."""

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a value, which is first clipped to the bounds."""
        clipped = min(max(value, self.low), self.high)
        return (math.log(clipped) if self.is_logarithmic else clipped) / self.spread

    def value_at(self, coordinate: float) -> float:
        """Return the value at a coordinate, within the bounds and rounded to six significant digits."""
        clipped = min(max(coordinate, self.coordinate(self.low)), self.coordinate(self.high)) * self.spread
        return float(f"{math.exp(clipped) if self.is_logarithmic else clipped:.6g}")

    def moved(self, value: float, change: float) -> float:
        """Return the value after a change in its coordinate."""
        return self.value_at(self.coordinate(value) + change)


def cost(residuals: Array) -> float:
    """Return the pseudo-Huber loss, which is quadratic for small residuals and linear for outliers."""
    return float(np.sum(np.hypot(1, residuals) - 1))


def jacobian(residuals_of: ResidualsOf, unknowns: Sequence[Unknown], values: Values) -> Array:
    """Return the derivatives (windows, columns, unknowns) of the residuals by the coordinates."""
    steps = []
    neighbours = []
    for unknown in unknowns:
        value = values[unknown.key]
        has_room = unknown.coordinate(value) + unknown.step <= unknown.coordinate(unknown.high)
        steps.append(unknown.step if has_room else -unknown.step)
        neighbours.append(values | {unknown.key: unknown.moved(value, steps[-1])})
    residuals, *others = residuals_of([values, *neighbours])
    return np.stack([other - residuals for other in others], axis=-1) / steps


def solve(residuals_of: ResidualsOf, unknowns: Sequence[Unknown], start: Values, max_iterations: int) -> Values:
    """Return the values that minimise the `cost`, searching from `start`. Only the `unknowns` change."""
    origin = np.array([unknown.coordinate(start[unknown.key]) for unknown in unknowns]) - _INITIAL_RADIUS
    low, high = np.array([[each.coordinate(each.low), each.coordinate(each.high)] for each in unknowns]).T

    def values_at(point: Array) -> Values:
        return start | {each.key: each.value_at(x) for each, x in zip(unknowns, origin + point, strict=True)}

    # One more residual for each unknown ties it weakly to its start, so that one without any effect stays there.
    def residuals(point: Array) -> Array:
        return np.append(residuals_of([values_at(point)])[0], point - _INITIAL_RADIUS)

    def derivatives(point: Array) -> Array:
        of_the_log = jacobian(residuals_of, unknowns, values_at(point)).reshape(-1, len(unknowns))
        return np.vstack([of_the_log, np.eye(len(unknowns))])

    bounds = low - origin, high - origin
    first = np.clip(_INITIAL_RADIUS, *bounds)
    solution = least_squares(
        residuals, first, derivatives, bounds, loss="soft_l1", ftol=2e-4, xtol=1e-3, max_nfev=max_iterations + 1
    )
    return values_at(solution.x)


class Linearisation:
    """The residuals near a solution, and what follows from them about the unknowns.

    Args:
        residuals_of: The function that was minimised.
        unknowns: The numbers that were fitted.
        values: The solution.
        spacing: The time between the starts of two windows (s).
    """

    def __init__(self, residuals_of: ResidualsOf, unknowns: Sequence[Unknown], values: Values, spacing: float) -> None:
        self._keys = [unknown.key for unknown in unknowns]
        self._steps = np.array([unknown.step for unknown in unknowns])
        self._jacobian = jacobian(residuals_of, unknowns, values)
        (self._residuals,) = residuals_of([values])
        self._slopes = self._residuals / np.hypot(1, self._residuals)
        self._curvatures = np.hypot(1, self._residuals) ** -3
        self._correlated_windows = max(round(_CORRELATION_TIME / spacing), 1)

    def deviations(self) -> Values:
        """Return the standard deviation of each coordinate. It is 1 if the log says nothing about the unknown."""
        identity = np.eye(len(self._keys))
        hessian = self._hessian()
        variances = []
        for scores in self._score_covariances(self._jacobian):
            information = hessian @ np.linalg.solve(scores + 1e-9 * identity, hessian)
            variances.append(np.linalg.inv(information + identity).diagonal())
        return dict(zip(self._keys, np.sqrt(np.max(variances, axis=0)).tolist(), strict=True))

    def half_widths(self) -> Values:
        """Return half the width of each coordinate's 95% range."""
        independent_parts = 2 * len(self._residuals) / self._correlated_windows
        quantile = stdtrit(max(independent_parts - 1, 2), 0.975)
        widths = quantile * np.array(list(self.deviations().values())) + _SMALLEST_HALF_WIDTH * self._steps
        return dict(zip(self._keys, widths.tolist(), strict=True))

    def rejects(self, residuals: Array, free_keys: Sequence[str]) -> bool:
        """Return whether other residuals are significantly worse, even after the free unknowns have been refitted."""
        free = self._jacobian[..., [self._keys.index(key) for key in free_keys]]
        change = residuals - self._residuals
        weighted = np.einsum("wcu,wc->u", free, self._curvatures * change)
        change -= free @ np.linalg.solve(self._hessian(free) + np.eye(len(free_keys)), weighted)
        rise = cost(self._residuals + change) - cost(self._residuals)
        variance = max(scores.item() for scores in self._score_covariances(change[..., None]))
        # A model that is z standard errors away raises the cost by z / 2 of these deviations, so this tests z > 2.
        return rise > math.sqrt(variance) + 1

    def _hessian(self, derivatives: Array | None = None) -> Array:
        if derivatives is None:
            derivatives = self._jacobian
        rows = derivatives.reshape(self._residuals.size, -1)
        return rows.T @ (self._curvatures.reshape(-1, 1) * rows)

    def _score_covariances(self, derivatives: Array) -> tuple[Array, Array]:
        """Return two estimates of the covariance of the cost's gradient. The callers trust the larger one.

        The first is Newey and West's, which allows for errors that grow in hard manoeuvres. It is too small for an
        unknown that only one manoeuvre shows. The second pairs the derivatives with the residuals of every other time.
        """
        width = self._correlated_windows
        scores = np.einsum("wcu,wc->wu", derivatives, self._slopes)
        totals = np.cumsum(np.pad(scores, [(width, width), (0, 0)]), axis=0)
        blocks = totals[width:] - totals[:-width]
        spectra = np.einsum("fcu,fc->fu", np.fft.rfft(derivatives, axis=0), np.fft.rfft(self._slopes, axis=0).conj())
        shifted = np.fft.irfft(spectra, len(scores), axis=0)
        return blocks.T @ blocks / width, shifted.T @ shifted / len(scores)
