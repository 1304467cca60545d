"""How a point mass that is held by a sampled, delayed and lagging PD controller responds to a disturbance.

This is step 1 of docs/guard-proof.md. The loop is linear, and the same along every axis.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from mjnav.jit import Array, compiled

_SETTLED = 1e-8
"""A response has ended once impulses of this total size (N s) would stop it dead."""
_FIRST_TICKS = 4096
_MAX_TICKS = 262_144
_POSITION, _SPEED, _FORCE, _COMMAND = range(4)
_LOW, _HIGH = range(2)


class HoldingLoop(NamedTuple):
    """A point mass under the command -stiffness * position - damping * velocity, in SI units."""

    mass: float
    stiffness: float
    damping: float
    period: float
    delay_in_ticks: float
    lag: float


class SignalEnvelope(NamedTuple):
    """The lowest and the highest value of a signal during each tick."""

    low: Array
    high: Array

    @property
    def size(self) -> Array:
        """The largest absolute value during each tick."""
        return np.maximum(-self.low, self.high)


class LoopResponse(NamedTuple):
    """The loop's signals after one disturbance, until they have settled."""

    position: SignalEnvelope
    velocity: SignalEnvelope
    force: SignalEnvelope
    """The force that the controller's commands put on the mass, after the delay and the lag."""
    command: SignalEnvelope


def responses_of(loop: HoldingLoop) -> tuple[LoopResponse, LoopResponse] | None:
    """Return the responses to an impulse of 1 N s at any moment of tick 0, and to starting 1 m from the anchor.

    Returns None if the loop is unstable, or takes too many ticks to settle.
    """
    # A response decays at about damping / (2 mass) at most, so this one would need twice as many ticks as are allowed.
    if loop.damping / loop.mass * loop.period * _MAX_TICKS < -math.log(_SETTLED):
        return None
    # This offset (m) is as large as the response to 1 N s, so `_SETTLED` is the same fraction of both, for any mass.
    offset = 1 / loop.damping
    ticks = _FIRST_TICKS
    while ticks <= _MAX_TICKS:
        to_impulse, to_offset = np.zeros((2, 4, 2, ticks))
        commands = np.zeros(ticks)
        # An impulse within tick 0 acts as a weighted mean of one at its start and one at its end.
        length = max(
            _widen_by_response(loop, 0, 0.0, 1 / loop.mass, commands, to_impulse),
            _widen_by_response(loop, 1, 0.0, 1 / loop.mass, commands, to_impulse),
            _widen_by_response(loop, 0, offset, 0.0, commands, to_offset),
        )
        if length < ticks:
            length = next_fast_len(length, real=True)
            return _response_in(to_impulse[..., :length]), _response_in(to_offset[..., :length] / offset)
        ticks *= 8
    return None


def _response_in(envelopes: Array) -> LoopResponse:
    return LoopResponse(*(SignalEnvelope(low, high) for low, high in envelopes))


@compiled
def _widen_by_response(
    loop: HoldingLoop, first_tick: int, x: float, v: float, commands: Array, envelopes: Array
) -> int:
    """Widen `envelopes` (4, 2, ticks) to hold the motion from the state x, v at the start of `first_tick`, 0 or 1.

    The controller first acts on tick 1. Returns the number of ticks until the motion has settled.
    """
    whole_ticks = int(loop.delay_in_ticks)
    switch_time = (loop.delay_in_ticks - whole_ticks) * loop.period
    force = queued = 0.0
    commands[:] = 0.0
    for tick in range(first_tick, len(commands)):
        if tick > 0:
            commands[tick] = -loop.stiffness * x - loop.damping * v
        older = commands[max(tick - whole_ticks - 1, 0)]
        newer = commands[max(tick - whole_ticks, 0)]
        middle_x, middle_v, middle_force = _advance(loop, x, v, force, older, switch_time)
        next_x, next_v, next_force = _advance(loop, middle_x, middle_v, middle_force, newer, loop.period - switch_time)

        # The force moves steadily towards each held command, so its extremes are at these three moments.
        peak_force = max(abs(force), abs(middle_force), abs(next_force))
        largest_change = peak_force / loop.mass * loop.period
        sag = largest_change * loop.period / 8
        _widen(envelopes[_POSITION], tick, min(x, next_x) - sag, max(x, next_x) + sag)
        _widen(envelopes[_SPEED], tick, (v + next_v - largest_change) / 2, (v + next_v + largest_change) / 2)
        _widen(envelopes[_FORCE], tick, -peak_force, peak_force)
        _widen(envelopes[_COMMAND], tick, commands[tick], commands[tick])

        x, v, force = next_x, next_v, next_force
        queued += abs(commands[tick]) - abs(older)
        stopping = (loop.mass / loop.period * 2 + loop.stiffness * loop.period) * abs(x)
        stopping += (loop.mass + loop.damping * loop.period) * abs(v)
        stopping += queued * loop.period + abs(force) * loop.lag
        if stopping < _SETTLED:
            return tick + 1
        if not stopping < 1e12:
            break
    return len(commands)


@compiled
def _widen(envelope: Array, tick: int, low: float, high: float) -> None:
    envelope[_LOW, tick] = min(envelope[_LOW, tick], low)
    envelope[_HIGH, tick] = max(envelope[_HIGH, tick], high)


@compiled
def _advance(
    loop: HoldingLoop, x: float, v: float, force: float, held: float, time: float
) -> tuple[float, float, float]:
    """Return the exact position, velocity and force after a command has been held for `time` seconds."""
    excess = force - held
    faded = faded_fraction(loop.lag, time)
    impulse = held * time + excess * loop.lag * faded
    moment = held * time**2 / 2 + excess * loop.lag * (time - loop.lag * faded)
    return x + v * time + moment / loop.mass, v + impulse / loop.mass, force - excess * faded


@compiled
def faded_fraction(lag: float, time: float) -> float:
    """Return the fraction of the way to its input that a first-order lag covers in `time` seconds."""
    if lag > 0:
        return -math.expm1(-time / lag)
    return 1.0 if time > 0 else 0.0
