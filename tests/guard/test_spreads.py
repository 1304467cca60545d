"""The proof's bounds, against a fine simulation of the held robot that shares no code with them."""

import math

import numpy as np
import pytest

from mjnav.guard import spreads
from mjnav.guard.bounds import GuardBounds
from mjnav.guard.responses import HoldingLoop, responses_of

QUIET = GuardBounds(0.7, 2.0, 0, 0, 0, 1e-6, 10, 20, 0.07, 0.04, math.inf, 0, 0, 0, math.inf, (0, 0))
STIFFNESS, DAMPING = 0.9, 1.8
SUBSTEPS = 20


def hold(bounds, masses, velocity, queued=None, other_force=None, random=None, seconds=14):
    """Return the positions (times, robots, 2) and commands of robots that are held at their first measured position."""
    step = bounds.period / SUBSTEPS
    delay = round(bounds.delay / step)
    shape = len(masses), 2

    def noise(deviation):
        return random.normal(0, deviation, shape) if random else np.zeros(shape)

    x = -noise(bounds.position_noise)
    v = velocity - noise(bounds.velocity_noise)
    force = np.zeros(shape)
    pipeline = [np.zeros(shape) if queued is None else queued + force] * (delay + SUBSTEPS)
    positions, commands = [], []
    for number in range(round(seconds / step)):
        if number and number % SUBSTEPS == 0:
            measured = x + noise(bounds.position_noise), v + noise(bounds.velocity_noise)
            commands.append(-STIFFNESS * measured[0] - DAMPING * measured[1])
            pipeline += [commands[-1]] * SUBSTEPS
        before = force
        force = pipeline[number] + (force - pipeline[number]) * math.exp(-step / bounds.lag)
        acceleration = ((before + force) / 2 + (other_force(x, v) if other_force else 0)) / masses[:, None]
        x = x + v * step + acceleration * step**2 / 2
        v = v + acceleration * step
        positions.append(x)
    return np.array(positions), np.array(commands)


def reach(spread, speed, impulse=0.0):
    """Return how far a spread goes along an input, and in any other direction."""
    around = spread.at_rest + spread.around_velocity * speed + spread.around_impulse * impulse
    return around + spread.along_velocity * speed + spread.along_impulse * impulse, around


def test_the_impulse_response_tends_to_the_closed_form_of_a_continuous_loop():
    response, to_offset = responses_of(HoldingLoop(2.0, 8.0, 8.0, 1e-3, 0.0, 0.0))  # critically damped, at 2 rad/s
    times = 1e-3 * np.arange(len(response.position.high))
    assert response.position.high == pytest.approx(times * np.exp(-2 * times) / 2, abs=1e-3)
    assert to_offset.position.high == pytest.approx((1 + 2 * times) * np.exp(-2 * times), abs=3e-3)


@pytest.mark.parametrize("mass", [1e-13, 1e11])
def test_the_response_to_an_offset_is_the_same_for_any_unit_of_mass(mass):
    _, expected = responses_of(HoldingLoop(1.0, 4.0, 3.0, 0.02, 1.5, 0.03))
    _, scaled = responses_of(HoldingLoop(mass, 4 * mass, 3 * mass, 0.02, 1.5, 0.03))
    assert scaled.position.size.sum() == pytest.approx(expected.position.size.sum(), rel=1e-6)
    assert scaled.command.size.max() / mass == pytest.approx(expected.command.size.max(), rel=1e-6)


def test_an_unstable_loop_has_no_response():
    assert responses_of(HoldingLoop(1.0, 1.0, 20.0, 0.02, 5.0, 0.0)) is None


MASSES = np.geomspace(0.7, 2.0, 41)


def test_every_mass_stays_within_the_spreads_and_one_comes_close():
    position, braking = spreads.spreads_of(QUIET, STIFFNESS, DAMPING)
    x, commands = hold(QUIET, MASSES, np.array([1.0, 0.0]))
    for signal, spread in ((x, position), (-commands, braking)):
        ahead, around = reach(spread, 1.0)
        assert 0.9 * ahead < signal[..., 0].max() <= ahead
        assert -signal[..., 0].min() <= around


def test_commands_on_their_way_stay_within_the_spreads():
    position, braking = spreads.spreads_of(QUIET, STIFFNESS, DAMPING)
    x, commands = hold(QUIET, MASSES, np.zeros(2), queued=np.array([5.0, 0.0]))
    impulse = 5.0 * (QUIET.delay + QUIET.period)
    for signal, spread in ((x, position), (-commands, braking)):
        assert 0.8 * reach(spread, 0, impulse)[0] < signal[..., 0].max() <= reach(spread, 0, impulse)[0]


def test_a_mass_between_those_computed_needs_the_allowance_for_it(monkeypatch):
    bounds = QUIET._replace(lightest=1.0, heaviest=1.029)
    farthest = hold(bounds, np.array([1.029]), np.array([1.0, 0.0]))[0].max()
    assert farthest <= reach(spreads.spreads_of(bounds, STIFFNESS, DAMPING)[0], 1.0)[0]
    monkeypatch.setattr(spreads, "_MASS_STEP", 1e-9)
    assert farthest > reach(spreads.spreads_of(bounds._replace(heaviest=1.0), STIFFNESS, DAMPING)[0], 1.0)[0]


def test_the_motion_between_ticks_is_covered():
    """At 3 Hz the robot turns round well between two ticks."""
    bounds = QUIET._replace(rate=3, delay=0, lag=1e-3, lightest=1.0, heaviest=1.0)
    x = hold(bounds, np.ones(1), np.array([1.0, 0.0]))[0][:, 0, 0]
    response, _ = responses_of(HoldingLoop(1.0, STIFFNESS, DAMPING, bounds.period, 0.0, bounds.lag))
    assert x[SUBSTEPS - 1 :: SUBSTEPS].max() + 1e-3 < x.max() <= response.position.high.max()


@pytest.mark.parametrize("push", [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0)])
def test_drag_and_disturbance_in_the_worst_direction_stay_within_the_spreads(push):
    bounds = QUIET._replace(drag=0.4, disturbance=0.1)

    def worst(x, v):
        return (bounds.drag * np.linalg.norm(v, axis=1, keepdims=True) + bounds.disturbance) * push

    x, commands = hold(bounds, MASSES, np.array([1.0, 0.0]), other_force=worst)
    side = 0 if push[0] > 0 else 1
    with_both = spreads.spreads_of(bounds, STIFFNESS, DAMPING)
    without_drag = spreads.spreads_of(bounds._replace(drag=0), STIFFNESS, DAMPING)
    assert reach(without_drag[0], 1.0)[side] < (x @ push).max() <= reach(with_both[0], 1.0)[side]
    assert (-commands @ push).max() <= reach(with_both[1], 1.0)[side]


def test_the_noise_bound_is_the_stated_number_of_true_standard_deviations():
    bounds = QUIET._replace(lightest=1.0, heaviest=1.0, position_noise=0.01, velocity_noise=0.05)
    deviations = spreads.largest_errors(bounds)[0] / bounds.position_noise
    ticks = bounds.duration * bounds.rate
    assert math.exp(-(deviations**2) / 2) * ticks**2 < bounds.risk  # the tail of a Gaussian's length in 2D
    signals = hold(bounds, np.ones(1500), np.zeros(2), random=np.random.default_rng(0), seconds=5)
    for signal, spread in zip(signals, spreads.spreads_of(bounds, STIFFNESS, DAMPING), strict=True):
        largest = deviations * signal.std(axis=(1, 2)).max()
        assert 0.7 * spread.at_rest < largest <= spread.at_rest


@pytest.mark.parametrize("damping_ratio", [0.5, 1.0, 2.0])
@pytest.mark.parametrize("delay_in_ticks", [0.0, 2000.5])
def test_a_loop_is_dismissed_unsimulated_only_if_it_would_not_settle(damping_ratio, delay_in_ticks, monkeypatch):
    """Simulating such loops took a minute in all, for a mistyped `guard.mass` or `hardware.rate`."""
    loop = HoldingLoop(1.0, (70 / (2 * damping_ratio)) ** 2, 70.0, 1e-6, delay_in_ticks, 0.0)
    assert responses_of(loop._replace(damping=70.5)) is None
    monkeypatch.setattr("mjnav.guard.responses._widen_by_response", lambda *_: pytest.fail("it was simulated"))
    assert responses_of(loop) is None
