"""How far a held robot's position and command can stray, under drag, disturbance and noise, for a range of masses.

These are steps 2 to 4 of docs/guard-proof.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import chdtri

from mjnav.guard.bounds import GuardBounds
from mjnav.guard.responses import HoldingLoop, LoopResponse, SignalEnvelope, responses_of
from mjnav.jit import Array

MAX_BACKUPS = 24
_MASS_STEP = 0.03
"""The proof's delta: every mass in the range is within this fraction above one for which responses are computed."""
_MAX_LOOP_GAIN = 0.9
_SAFETY_FACTOR = 1.001
"""Covers rounding, and the part of each response that comes after it has settled."""


class Spread(NamedTuple):
    """A set that a signal never leaves, once a backup has taken over.

    It is a ball of radius `at_rest`. The velocity, and each impulse that is yet to act, adds to it a segment from 0 to
    `along` times that vector, and a ball of radius `around` times the vector's length.
    """

    at_rest: float
    along_velocity: float
    around_velocity: float
    along_impulse: float
    around_impulse: float


class _Extremes(NamedTuple):
    """How far a signal strays: at rest, and for each unit of an input, in the input's direction and in any other."""

    at_rest: float
    ahead_of_velocity: float
    around_velocity: float
    ahead_of_impulse: float
    around_impulse: float

    def spread(self) -> Spread:
        along_velocity = max(self.ahead_of_velocity - self.around_velocity, 0.0)
        along_impulse = max(self.ahead_of_impulse - self.around_impulse, 0.0)
        return Spread(self.at_rest, along_velocity, self.around_velocity, along_impulse, self.around_impulse)


def spreads_of(bounds: GuardBounds, stiffness: float, damping: float) -> tuple[Spread, Spread] | None:
    """Return the spreads of the position (m) and of the braking force (N), or None if the backup is of no use.

    It is of no use if they cannot be bounded, or exceed the force limit or the sensors' range even at rest.
    """
    count = int(math.log(bounds.heaviest / bounds.lightest) / math.log1p(_MASS_STEP)) + 1
    extremes = []
    for step in np.roll(range(count), 1):  # A backup that fails mostly does so at an end, so those come first.
        mass = bounds.lightest * (1 + _MASS_STEP) ** int(step)
        loop = HoldingLoop(mass, stiffness, damping, bounds.period, bounds.delay_in_ticks, bounds.lag)
        for_this_mass = _extremes(bounds, loop)
        if not for_this_mass:
            return None
        position, braking = for_this_mass
        if position.at_rest >= bounds.sight or braking.at_rest >= bounds.spare_force:
            return None
        extremes.append(for_this_mass)
    of_position, of_braking = _SAFETY_FACTOR * np.max(extremes, axis=0)
    return _Extremes(*of_position).spread(), _Extremes(*of_braking).spread()


def _extremes(bounds: GuardBounds, loop: HoldingLoop) -> list[_Extremes] | None:
    """Return the extremes of the position and of the braking, for masses from the loop's to `_MASS_STEP` above it."""
    responses = responses_of(loop)
    if not responses:
        return None
    response, to_offset = responses

    # Drag, and the mass in excess of the loop's, act as a stray force that the motion itself causes.
    stray = bounds.drag * response.velocity.size + _MASS_STEP * response.force.size
    loop_gain = loop.period * stray.sum()
    if loop_gain > _MAX_LOOP_GAIN:
        return None
    position_noise, speed_noise, force_noise, command_noise = _noise_bounds(bounds, loop, response, to_offset)
    stray_from_noise = bounds.drag * speed_noise + _MASS_STEP * force_noise
    lasting_stray = stray_from_noise.min()
    steady_force = bounds.steady_force + lasting_stray

    # A circular convolution adds later terms to earlier ones. None is negative, so it bounds the signal for ever.
    strays = rfft([stray, stray_from_noise - lasting_stray])
    strays_with_feedback = strays / (1 - loop.period * strays[0])

    def extremes_of(signal: SignalEnvelope, noise: Array) -> _Extremes:
        size = signal.size
        from_impulse, from_noise = loop.period * irfft(rfft(size) * strays_with_feedback, len(size))
        from_steady_force = steady_force * loop.period * size.sum() / (1 - loop_gain)
        at_rest = np.max(noise + from_noise) + from_steady_force
        ahead = np.max(from_impulse + signal.high)
        around = np.max(from_impulse - signal.low)
        return _Extremes(at_rest, loop.mass * ahead, loop.mass * around, ahead, around)

    braking = SignalEnvelope(-response.command.high, -response.command.low)
    return [extremes_of(response.position, position_noise), extremes_of(braking, command_noise)]


def _noise_bounds(
    bounds: GuardBounds, loop: HoldingLoop, response: LoopResponse, to_offset: LoopResponse
) -> list[Array]:
    """Return the most that noise adds to the position, the velocity, the force and the command, during each tick."""
    position_error, velocity_error = largest_errors(bounds)
    command_error = math.hypot(loop.stiffness * position_error, loop.damping * velocity_error)

    def from_later_ticks(signal: SignalEnvelope) -> float:
        return command_error * loop.period * float(np.linalg.norm(signal.size))

    in_command = math.hypot(command_error, from_later_ticks(response.command))
    lasting = from_later_ticks(response.position), from_later_ticks(response.velocity), in_command, in_command
    noises = []
    for signal, offset, later in zip(response, to_offset, lasting, strict=True):
        from_first_tick = np.hypot(position_error * offset.size, loop.mass * velocity_error * signal.size)
        noises.append(np.hypot(from_first_tick, later))
    position, velocity, force, command = noises
    change_in_a_tick = force / loop.mass * loop.period
    return [position + change_in_a_tick * loop.period / 8, velocity + change_in_a_tick / 2, force, command]


def largest_errors(bounds: GuardBounds) -> tuple[float, float]:
    """Return the most that noise adds to a measured position (m) and velocity (m/s), within the risk."""
    ticks = bounds.duration * bounds.rate + 2
    chances = 3 * MAX_BACKUPS * ticks**2
    deviations = math.sqrt(chdtri(len(bounds.gravity), bounds.risk / chances))
    return deviations * bounds.position_noise, deviations * bounds.velocity_noise
