"""The guard of a wheeled robot. It is evidence and not proof, since no simple model bounds how wheels slip.

A command passes if the robot could follow it for one tick and then stop, with its footprint clear all the way.
Otherwise the robot is sent the most of that command for which this holds, which may be nothing. The speed and the turn
rate may each stop promptly or late, so the footprint is swept along a fan of paths between those extremes.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.bodies.wheeled.driver import MAX_SLIP, Steering, steer
from mjnav.bodies.wheeled.motors import clamp
from mjnav.geometry.rotation import turned
from mjnav.geometry.vector import Vec, clip, store, vec
from mjnav.guard.responses import faded_fraction
from mjnav.guard.stage import BodyGuard, guard_closure
from mjnav.guard.stopping import DriveResponse, advance, response_of, stopping_distance
from mjnav.guard.surroundings import Surroundings, clearance_at, look_around, surroundings_of, take_scan
from mjnav.jit import Array, Row, Table, by_reference, compiled
from mjnav.law.tables import position, velocity
from mjnav.scenario.model import Scenario
from mjnav.sensing.surfaces import KnownSurfaces

_ALLOWANCE = 0.04
"""The clearance that is kept on top of `guard.margin`, as a fraction of the distance to the farthest corner."""
_TURNING_RESERVE = 0.02
"""Driving keeps this much more than turning on the spot, so that a round robot that is held can still turn away."""
_NOISE_SIGMAS = 4
_PATH_ERROR = 0.08
"""How far the robot may stray from a predicted path, as a fraction of the distance along it."""
_AT_REST = 1e-3
"""A path ends once no corner moves faster than this (m/s)."""
_MAX_STEPS = 20_000
"""A path that takes more steps than this to stop is taken to be unsafe."""
_MAX_FAN = 8
_BISECTIONS = 5

_SPEED, _TURN_RATE = 0, 1
_HIGHEST, _LOWEST = 0, 1


@by_reference
class WheelGuard(NamedTuple):
    """The tables that `guard_wheels` works on. Twists in its arrays are as the robot may move, not as commanded."""

    rate: float
    response: DriveResponse
    surroundings: Surroundings
    margin: float
    """The clearance to keep, with the allowances for the model and for the error in the measured pose (m)."""
    radius: float
    reach: float
    """The distance to the farthest corner (m)."""
    skids: bool
    """Whether the robot strays when it turns on the spot."""
    # For the "tracking" drive, which is sent forces:
    mass: float
    force_limit: float
    steering: Steering
    lag_fraction: float
    """The fraction of the way to a new force that `hardware.lag` covers in one period."""
    lagged_force: Array
    """(3,): the force that the drive will be given, after that lag (N). It outlasts a large command."""
    # Wheels that slip run ahead of the robot, and go on pulling it after a command to stop:
    max_slip: float
    """How far the drive lets them run ahead (m/s)."""
    delayed_ticks: int
    wheel_speed: Array
    """(1,): the speed at which the drive has set its wheels to roll (m/s)."""
    sent: Array
    """(ticks, 2): a ring buffer of the twists of the last reaction time, and a slot for the next."""
    bounds: Array
    """(ticks, 2, 2): for each coming tick and each axis, the highest earlier twist that may still act, and minus the
    lowest. Neither is below 0."""


class _Measured(NamedTuple):
    """The robot at the start of a tick."""

    position: Vec
    heading: float
    speed: float
    sideways_speed: float
    turn_rate: float
    clearance: float


class _Twist(NamedTuple):
    """A command: the speed (m/s) and the turn rate (rad/s)."""

    speed: float
    turn_rate: float


def wheel_guard(scenario: Scenario, vehicle: Wheeled, known: KnownSurfaces) -> BodyGuard:
    """Return the guard for a prepared scenario's wheeled robot."""
    response = response_of(scenario, vehicle)
    ticks = math.ceil(response.reaction_time * scenario.tick_rate)
    surroundings = surroundings_of(scenario, vehicle.footprint, known)
    guard = WheelGuard(
        rate=float(scenario.tick_rate),
        response=response,
        surroundings=surroundings,
        margin=kept_clearance(scenario, vehicle),
        radius=vehicle.model.radius,
        reach=vehicle.footprint.reach,
        skids=vehicle.chassis.drivetrain.skid > 1.01,
        mass=vehicle.model.mass,
        force_limit=scenario.hardware.force_limit or math.inf,
        steering=vehicle.steering(dead_time=0.0),
        lag_fraction=faded_fraction(scenario.hardware.lag, 1 / scenario.tick_rate),
        lagged_force=np.zeros(3),
        max_slip=math.inf if vehicle.needs_twists else MAX_SLIP * vehicle.top_speed,
        delayed_ticks=round(scenario.hardware.delay * scenario.tick_rate),
        wheel_speed=np.zeros(1),
        sent=np.zeros((ticks, 2)),
        bounds=np.zeros((ticks, 2, 2)),
    )
    check = guard_closure(guard_wheels, guard)
    memory = guard.sent, guard.wheel_speed, guard.lagged_force
    if not scenario.lidar:
        return BodyGuard(check, memory)
    scan_period = 1 / min(scenario.lidar.rate, scenario.tick_rate)
    scans = surroundings.scanned, surroundings.horizon
    return BodyGuard(check, memory + scans, partial(take_scan, surroundings, scan_period))


def kept_clearance(scenario: Scenario, vehicle: Wheeled) -> float:
    """Return the clearance (m) that the guard keeps, as the robot measures it. Scans share the robot's bias."""
    assert scenario.guard
    hardware = scenario.hardware
    reach = vehicle.footprint.reach
    noise = math.hypot(hardware.position_noise, reach * math.radians(hardware.heading_noise_deg))
    bias = 0.0
    if scenario.is_world_known:
        bias = math.hypot(*hardware.position_bias or ()) + reach * math.radians(abs(hardware.heading_bias_deg))
    return scenario.guard.margin + _ALLOWANCE * reach + _NOISE_SIGMAS * noise + bias


@compiled
def guard_wheels(
    guard: WheelGuard, tick: int, state: Array, headings: Array, commands: Table, corrections: Array
) -> None:
    """Replace the robot's command, unless the robot could follow it for one tick and still stop clear."""
    command = commands[0]
    heading = headings[0, 0]
    own_velocity = turned(velocity(state, 0), -heading)
    _track_lagged_force(guard, command)
    asked = _asked_twist(guard, command, heading, own_velocity)
    if tick == 0:  # Until the first command arrives, the robot keeps its motion.
        guard.sent[:, _SPEED] = guard.wheel_speed[0] = own_velocity.x
        guard.sent[:, _TURN_RATE] = headings[0, 1]
    _bound_earlier_twists(guard, tick)
    _track_wheel_speed(guard, tick, own_velocity.x)

    response = guard.response
    fastest = _fastest(guard, _SPEED, response.speed.gain * asked.speed, own_velocity.x) + abs(own_velocity.y)
    travel = stopping_distance(response.speed, response.reaction_time, fastest)
    look_around(guard.surroundings, position(state, 0), tick / guard.rate, 2 * (travel + guard.reach) + guard.margin)
    clearance = clearance_at(guard.surroundings, position(state, 0), heading, 0.0)
    measured = _Measured(position(state, 0), heading, own_velocity.x, own_velocity.y, headings[0, 1], clearance)

    allowed = _Twist(0.0, 0.0)
    if tick / guard.rate < guard.surroundings.horizon[0].expiry:
        allowed = _allowed_twist(guard, measured, asked)
    guard.sent[tick % len(guard.sent), _SPEED] = response.speed.gain * allowed.speed
    guard.sent[tick % len(guard.sent), _TURN_RATE] = response.turn_rate.gain * allowed.turn_rate
    corrections[0] = abs(asked.speed - allowed.speed) + guard.reach * abs(asked.turn_rate - allowed.turn_rate)
    # A twist beyond the drive's limits was not checked, so it is not sent. If a force passes, only the log reads this.
    command.twist[0], command.twist[1] = allowed
    if corrections[0] > 0:
        command.is_restricted = not command.is_twist


@compiled
def _track_lagged_force(guard: WheelGuard, command: Row) -> None:
    """Advance `guard.lagged_force` by one period of this command. Even an overruled force enters the lag."""
    if not command.is_twist:
        lagged = vec(guard.lagged_force)
        store(lagged + guard.lag_fraction * (clip(vec(command.force), guard.force_limit) - lagged), guard.lagged_force)


@compiled
def _asked_twist(guard: WheelGuard, command: Row, heading: float, own_velocity: Vec) -> _Twist:
    """Return the twist that a command asks for, within the drive's limits. A force asks for what the drive will do."""
    response = guard.response
    speed, turn_rate = command.twist[0], command.twist[1]
    if not (command.is_twist or command.is_restricted):
        lookahead = max(guard.steering.lookahead, response.reaction_time)  # The force accelerates the robot until then.
        desired = own_velocity + (lookahead / guard.mass) * turned(vec(guard.lagged_force), -heading)
        speed, turn_rate = steer(guard.steering, desired.x, desired.y, own_velocity.x, command.reverse)
    return _Twist(clamp(speed, response.speed.max_command), clamp(turn_rate, response.turn_rate.max_command))


@compiled
def _bound_earlier_twists(guard: WheelGuard, tick: int) -> None:
    """Fill in `guard.bounds`. The oldest twist is the first to stop acting."""
    slots = len(guard.sent)
    for axis in (_SPEED, _TURN_RATE):
        highest = lowest = 0.0
        for age in range(1, slots):
            highest = max(highest, guard.sent[(tick - age) % slots, axis])
            lowest = min(lowest, guard.sent[(tick - age) % slots, axis])
            guard.bounds[slots - 1 - age, axis, _HIGHEST] = highest
            guard.bounds[slots - 1 - age, axis, _LOWEST] = -lowest


@compiled
def _track_wheel_speed(guard: WheelGuard, tick: int, measured_speed: float) -> None:
    """Advance `guard.wheel_speed` over the last period, towards the twist that was acting then."""
    acting = guard.sent[(tick - 1 - guard.delayed_ticks) % len(guard.sent), _SPEED]
    change = clamp(acting - guard.wheel_speed[0], guard.response.speed.acceleration / guard.rate)
    guard.wheel_speed[0] = measured_speed + clamp(guard.wheel_speed[0] + change - measured_speed, guard.max_slip)


@compiled
def _fastest(guard: WheelGuard, axis: int, asked: float, measured: float) -> float:
    """Return the largest magnitude that the speed or the turn rate may reach."""
    wheels = abs(guard.wheel_speed[0]) if axis == _SPEED else 0.0
    return max(guard.bounds[0, axis, _HIGHEST], guard.bounds[0, axis, _LOWEST], abs(asked), abs(measured), wheels)


@compiled
def _allowed_twist(guard: WheelGuard, measured: _Measured, asked: _Twist) -> _Twist:
    """Return a safe twist that is near the one asked for, or a stop.

    It first slows down along the same arc, then restores what it can of the turn, and then of the speed.
    """
    stop = _Twist(0.0, 0.0)
    if asked == stop or _is_safe(guard, measured, asked):
        return asked
    on_arc = _last_safe(guard, measured, stop, asked)
    turning = _last_safe(guard, measured, on_arc, _Twist(on_arc.speed, asked.turn_rate))
    return _last_safe(guard, measured, turning, _Twist(asked.speed, turning.turn_rate))


@compiled
def _last_safe(guard: WheelGuard, measured: _Measured, start: _Twist, end: _Twist) -> _Twist:
    """Return the safe twist that is furthest on the line from `start` to `end`, or `start` if there is none."""
    low = 0.5**_BISECTIONS
    high = 1.0
    if start == end or not _is_safe(guard, measured, _between(start, end, low)):
        return start
    if _is_safe(guard, measured, end):
        return end
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _is_safe(guard, measured, _between(start, end, middle)):
            low = middle
        else:
            high = middle
    return _between(start, end, low)


@compiled
def _between(start: _Twist, end: _Twist, share: float) -> _Twist:
    speed = start.speed + share * (end.speed - start.speed)
    return _Twist(speed, start.turn_rate + share * (end.turn_rate - start.turn_rate))


@compiled
def _is_safe(guard: WheelGuard, measured: _Measured, twist: _Twist) -> bool:
    """Return whether the footprint stays clear on every path of the fan, for this twist and then a stop."""
    response = guard.response
    speed = _fastest(guard, _SPEED, response.speed.gain * twist.speed, measured.speed)
    turn_rate = _fastest(guard, _TURN_RATE, response.turn_rate.gain * twist.turn_rate, measured.turn_rate)
    distance = stopping_distance(response.speed, response.reaction_time, speed)
    angle = stopping_distance(response.turn_rate, response.reaction_time, turn_rate)
    # Neighbouring paths must overlap, so that no post can hide between them.
    gaps = 1 + int(min((distance + guard.reach) * angle / guard.radius, _MAX_FAN))
    corner_speed = speed + guard.reach * turn_rate
    step = min(response.reaction_time / 8, 0.1 * guard.reach / max(corner_speed, _AT_REST))
    for direction in (_HIGHEST, _LOWEST):
        for path in range(gaps + 1):
            if not _stays_clear(guard, measured, twist, direction, path / gaps, step):
                return False
    return True


@compiled
def _extreme_after(
    guard: WheelGuard, axis: int, side: int, twist: _Twist, rate: float, time: float, step: float
) -> float:
    """Return the highest or the lowest speed or turn rate one step after `time`. `twist` is this tick's command."""
    response = guard.response.speed if axis == _SPEED else guard.response.turn_rate
    sign = 1.0 if side == _HIGHEST else -1.0
    remaining_ticks = math.ceil((guard.response.reaction_time - time) * guard.rate)
    target = 0.0
    if remaining_ticks > 0:
        target = max(guard.bounds[len(guard.bounds) - remaining_ticks, axis, side], sign * response.gain * twist[axis])
    return sign * advance(response, sign * rate, target, step)


@compiled
def _is_moved_by(twist: _Twist, direction: int, leftness: float) -> bool:
    """Return whether a twist adds to the motion along one path of the fan."""
    drives = twist.speed > 0 if direction == _HIGHEST else twist.speed < 0
    return drives or (twist.turn_rate > 0 and leftness > 0) or (twist.turn_rate < 0 and leftness < 1)


@compiled
def _stays_clear(
    guard: WheelGuard, measured: _Measured, twist: _Twist, direction: int, leftness: float, step: float
) -> bool:
    """Return whether the footprint keeps its clearance along one path, until the robot is at rest.

    The speed is the highest or the lowest that is possible, according to `direction`. The turn rate is the lowest at a
    `leftness` of 0, and the highest at 1. A robot that is already too near to something may only move away from it.
    """
    response = guard.response
    reserve = _TURNING_RESERVE * guard.reach if twist.speed else 0.0
    required = min(guard.margin + reserve, measured.clearance)
    spare = measured.clearance - required
    is_moved = _is_moved_by(twist, direction, leftness)
    mover_speed = guard.surroundings.horizon[0].top_mover_speed
    place, heading, sideways = measured.position, measured.heading, measured.sideways_speed
    wheel_speed = guard.wheel_speed[0]
    speed = max(measured.speed, wheel_speed) if direction == _HIGHEST else min(measured.speed, wheel_speed)
    left = right = measured.turn_rate
    for count in range(_MAX_STEPS):
        time = count * step
        speed = _extreme_after(guard, _SPEED, direction, twist, speed, time, step)
        left = _extreme_after(guard, _TURN_RATE, _HIGHEST, twist, left, time, step)
        right = _extreme_after(guard, _TURN_RATE, _LOWEST, twist, right, time, step)
        sideways = math.copysign(advance(response.speed, abs(sideways), 0.0, step), sideways)
        turn = step * (right + leftness * (left - right))
        place = place + turned(Vec(step * speed, step * sideways, 0.0), heading + turn / 2)
        heading += turn

        travel = step * (abs(speed) + abs(sideways))
        swing = guard.reach * abs(turn)
        error = _PATH_ERROR * (travel + swing if guard.skids else travel)
        required += error
        spare -= travel + swing + error + step * mover_speed  # The clearance cannot have fallen by more.
        is_at_rest = travel + swing < step * _AT_REST
        if spare < 0 and (is_moved or not is_at_rest):  # However slow a command is, it may not creep any nearer.
            spare = clearance_at(guard.surroundings, place, heading, time + step) - required
            if spare < 0:
                return False
        if is_at_rest and time >= response.reaction_time:
            return True
    return False
