"""Exact derivatives by the chain rule.

The law needs a potential's gradient, and that gradient's rate of change as the robots move. A `Jet` carries
both through any formula, so no Hessian is ever written out or stored.
"""

from typing import NamedTuple

from mjnav.geometry.vector import ZERO, Vec, dot
from mjnav.jit import compile_operators, compiled


class Jet(NamedTuple):
    """A scalar field at a moving point: its value and gradient, and the time derivative of each."""

    value: float
    gradient: Vec
    rate: float
    gradient_rate: Vec
    """For a field that does not itself move, this is the Hessian times the velocity."""

    def __add__(self, other: "Jet") -> "Jet":  # type: ignore[override]
        return Jet(
            self.value + other.value,
            self.gradient + other.gradient,
            self.rate + other.rate,
            self.gradient_rate + other.gradient_rate,
        )

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -1.0 * other

    def __mul__(self, other: "Jet") -> "Jet":  # type: ignore[override]
        return Jet(
            self.value * other.value,
            self.value * other.gradient + other.value * self.gradient,
            self.value * other.rate + other.value * self.rate,
            self.rate * other.gradient
            + self.value * other.gradient_rate
            + other.rate * self.gradient
            + other.value * self.gradient_rate,
        )

    def __rmul__(self, factor: float) -> "Jet":  # type: ignore[override]
        return Jet(factor * self.value, factor * self.gradient, factor * self.rate, factor * self.gradient_rate)


compile_operators(Jet(0.0, ZERO, 0.0, ZERO))


@compiled
def constant(value: float) -> Jet:
    return Jet(value, ZERO, 0.0, ZERO)


@compiled
def component(axis: Vec, offset: Vec, velocity: Vec) -> Jet:
    """Return the jet of `dot(axis, offset)`, where the offset changes at `velocity`."""
    return Jet(dot(axis, offset), axis, dot(axis, velocity), ZERO)


@compiled
def squared_length(offset: Vec, velocity: Vec) -> Jet:
    """Return the jet of |offset|^2, where the offset changes at `velocity`."""
    return Jet(dot(offset, offset), 2.0 * offset, 2.0 * dot(offset, velocity), 2.0 * velocity)


@compiled
def chain(inner: Jet, value: float, slope: float, curvature: float) -> Jet:
    """Return f(inner), given f and its first two derivatives at `inner.value`."""
    gradient_rate = slope * inner.gradient_rate + curvature * inner.rate * inner.gradient
    return Jet(value, slope * inner.gradient, slope * inner.rate, gradient_rate)


@compiled
def power(base: Jet, exponent: float) -> Jet:
    """Return `base` to a power. The base must be positive."""
    value = base.value**exponent
    slope = exponent * value / base.value
    return chain(base, value, slope, (exponent - 1) * slope / base.value)


@compiled
def real_part(x: Jet, y: Jet, value: complex, slope: complex, curvature: complex) -> Jet:
    """Return Re F(x + iy), given an analytic F and its first two derivatives there."""
    slope_rate = curvature * complex(x.rate, y.rate)
    return Jet(
        value.real,
        slope.real * x.gradient - slope.imag * y.gradient,
        slope.real * x.rate - slope.imag * y.rate,
        slope.real * x.gradient_rate
        - slope.imag * y.gradient_rate
        + slope_rate.real * x.gradient
        - slope_rate.imag * y.gradient,
    )
