"""A sampled controller's clockwork, the same for both plants: noisy measurements, ticks, and delayed forces."""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mjnav.bodies.body import ASTERN, is_twist
from mjnav.geometry.rotation import quaternion, rotate
from mjnav.geometry.vector import Vec, norm, store, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, call
from mjnav.law.control import COMMAND, adapt
from mjnav.law.fleet import leg_at
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, Law
from mjnav.plants.lookout import Lookout, tell
from mjnav.plants.team import Reading, Team
from mjnav.rollout.segments import ASKED, ATTITUDE, SPIN, NoWayError, NumericalError
from mjnav.scenario.model import DEFAULT_RATE
from mjnav.scenario.setup import Setup
from mjnav.world.sensing import Sensor, sense

_CLOCK = np.dtype(
    [
        ("ticks", np.int64),
        ("deliveries", np.int64),
        ("noise_until", np.int64),  # the tick at which the noise drawn so far runs out
        ("leg", np.int64),
        ("measured", np.bool_),  # the tick that is due has been measured, but has no force yet
        ("briefed", np.bool_),  # and the law has been told what a lidar shows
        ("astern", np.bool_),  # a wheeled robot is to follow its force tail first
    ],
    align=True,
)
_NOISE_ROWS = 8192


@by_reference
class Sampler(NamedTuple):
    law: Law
    controller: Closure
    sensor: Sensor
    is_compiled: bool
    """Whether a whole tick is."""
    rate: float
    delay: float
    """In periods."""
    clock: Table
    noise: Array
    """(ticks, robots, 6), used in a circle."""
    state: Array
    """The last measurement, with the estimates that its tick started with."""
    bearings: Array
    """(robots, 2): a vehicle's heading and turn rate at that tick."""
    true_positions: Array
    """(robots, 2), from which a lidar's beams are cast."""
    commands: Table
    queue: Array
    held: Table
    """The forces that have reached the actuators."""


@compiled
def is_due(sampler: Sampler, time: float) -> bool:
    return time >= sampler.clock[0].ticks / sampler.rate


@compiled
def next_event(sampler: Sampler) -> float:
    clock = sampler.clock[0]
    return min(clock.ticks, clock.deliveries + sampler.delay) / sampler.rate


@compiled
def _measure(sampler: Sampler, true_state: Array) -> None:
    clock = sampler.clock[0]
    state = sampler.state
    adapt(state, sampler.commands, 1 / sampler.rate)
    for robot in range(len(state)):
        for column in range(MASS_ESTIMATE):
            noise = sampler.noise[clock.ticks % len(sampler.noise), robot, column]
            state[robot, column] = true_state[robot, column] + noise
        sampler.true_positions[robot, 0] = true_state[robot, POSITION]
        sampler.true_positions[robot, 1] = true_state[robot, POSITION + 1]
        if true_state.shape[1] > SPIN:
            attitude = quaternion(true_state[robot, ATTITUDE:])
            nose = rotate(attitude, Vec(1.0, 0.0, 0.0))
            sampler.bearings[robot, 0] = math.atan2(nose.y, nose.x)
            sampler.bearings[robot, 1] = rotate(attitude, vec(true_state[robot, SPIN:])).z
    sampler.law.clock[0] = clock.ticks / sampler.rate
    sense(sampler.sensor, true_state, sampler.law.clock[0])
    clock.leg = leg_at(sampler.law, clock.leg, state)
    clock.measured = True


@compiled
def submit(sampler: Sampler) -> bool:
    """End a tick by sending `commands` on their way, unless one is not finite."""
    clock = sampler.clock[0]
    for robot in range(len(sampler.state)):
        force = vec(sampler.commands[robot].force)
        if not math.isfinite(norm(force)):
            return False
        if clock.astern and not is_twist(force):
            force = Vec(force.x, force.y, ASTERN)
        store(force, sampler.queue[clock.ticks % len(sampler.queue), robot])
    clock.ticks += 1
    clock.measured = clock.briefed = False
    return True


@compiled
def tick(sampler: Sampler, true_state: Array) -> bool:
    """Do as much of the tick that is due as compiled code can. Returns whether that was all of it."""
    clock = sampler.clock[0]
    if not clock.measured:
        if clock.ticks >= clock.noise_until:
            return False
        _measure(sampler, true_state)
    if not (sampler.is_compiled or clock.briefed):
        return False
    call(sampler.controller, (clock.leg, sampler.state, sampler.commands))
    return submit(sampler)


@compiled
def deliver(sampler: Sampler, time: float) -> bool:
    """Hand the actuators the forces whose delay is over. Returns whether there were any."""
    clock = sampler.clock[0]
    if clock.deliveries == clock.ticks or time < (clock.deliveries + sampler.delay) / sampler.rate:
        return False
    for robot in range(len(sampler.state)):
        store(vec(sampler.queue[clock.deliveries % len(sampler.queue), robot]), sampler.held[robot].force)
    clock.deliveries += 1
    return True


@compiled
def stamp(sampler: Sampler, segment: Array) -> None:
    """Write what the controller holds, which is constant between ticks, into a step's record."""
    for robot in range(len(segment)):
        for column in (MASS_ESTIMATE, ALPHA_ESTIMATE):
            segment[robot, column, 0] = sampler.state[robot, column]
        for axis in range(3):
            segment[robot, ASKED + axis, 0] = sampler.commands[robot].force[axis]


class TicksSnapshot(NamedTuple):
    """All that changes as the ticks go by, but for what is sensed and what the team's controllers remember."""

    arrays: dict[str, Array]
    generator: Any
    """Its state before it drew the noise in use, which is much smaller than that noise."""
    lookout: Any


_CHANGING = ("clock", "state", "bearings", "true_positions", "commands", "queue", "held")
"""The fields of a `Sampler` that a snapshot keeps."""


class Ticks:
    """Owns a `Sampler`, and does the part of a tick that takes Python. Without a team the controller is compiled.

    With `may_give_up`, the run ends once a lidar has shown that there is no way to the goal.
    """

    def __init__(self, setup: Setup, team: Team | None, *, may_give_up: bool = True) -> None:
        hardware, robots, n = setup.scenario.hardware, len(setup.truth), setup.scenario.dimension
        rate = hardware.rate or DEFAULT_RATE
        delay = round(hardware.delay * rate, 9)  # so that a whole number of periods lands exactly on a tick
        self._team = team
        self._lookout = Lookout(setup) if setup.scenario.lidar else None
        self._has_wheels = setup.body.stands_on_a_floor
        self._may_give_up = may_give_up
        self._generator = np.random.default_rng(hardware.seed)
        self._generator_before_draw = self._generator.bit_generator.state
        self._deviations = np.outer([hardware.position_noise, hardware.velocity_noise], np.arange(3) < n).ravel()
        self.sampler = Sampler(
            law=setup.law,
            controller=setup.compiled_controller() if team is None else NO_CLOSURE,
            sensor=setup.sensor,
            is_compiled=team is None and self._lookout is None,
            rate=rate,
            delay=delay,
            clock=table(_CLOCK, 1, noise_until=0 if self._deviations.any() else np.iinfo(np.int64).max),
            noise=np.zeros((max(_NOISE_ROWS // robots, 1), robots, 6)),
            state=setup.initial_state,
            bearings=np.zeros((robots, 2)),
            true_positions=np.zeros((robots, 2)),
            commands=table(COMMAND, robots),
            queue=np.zeros((math.ceil(delay) + 1, robots, 3)),
            held=table(COMMAND, robots),
        )

    def assist(self) -> None:
        """Clear whatever made `tick` stop, if anything did."""
        sampler, clock = self.sampler, self.sampler.clock[0]
        if clock["measured"]:
            if sampler.is_compiled or clock["briefed"] or not self._answer():
                raise NumericalError("the controller's force overflowed")
        elif clock["ticks"] >= clock["noise_until"]:
            self._draw_noise()
            clock["noise_until"] += len(sampler.noise)

    def _answer(self) -> bool:
        """Returns whether the forces are finite, as far as they are known yet."""
        sampler, clock = self.sampler, self.sampler.clock[0]
        reading = self.reading()
        if self._lookout:
            if self._may_give_up and self._lookout.has_given_up:
                raise NoWayError
            clock["astern"] = reading.views[0].is_backing_out and self._has_wheels
        if self._team:
            self._team.command(reading, sampler.commands["force"])
            return submit(sampler)
        tell(sampler.law, reading.views)
        clock["briefed"] = True
        return True

    def measure_again(self) -> None:
        """For a robot that has been put somewhere else since the tick that is due was measured."""
        self.sampler.clock[0]["measured"] = False
        if self._lookout:
            self._lookout.look_again()

    def reading(self) -> Reading:
        """Of the tick that has been measured. It is a copy, since a controller may keep its measurements."""
        sampler = self.sampler
        clock = sampler.clock[0]
        time = float(clock["ticks"] / sampler.rate)
        state = sampler.state.copy()
        bearings = sampler.bearings.copy()
        views = self._lookout.look(time, sampler.true_positions, state, bearings[:, 0]) if self._lookout else ()
        return Reading(time, int(clock["leg"]), state, bearings, views)

    def _draw_noise(self) -> None:
        self._generator_before_draw = self._generator.bit_generator.state
        self.sampler.noise[:] = self._deviations * self._generator.standard_normal(self.sampler.noise.shape)

    def snapshot(self) -> TicksSnapshot:
        arrays = {name: getattr(self.sampler, name).copy() for name in _CHANGING}
        return TicksSnapshot(arrays, self._generator_before_draw, self._lookout and self._lookout.snapshot())

    def restore(self, snapshot: TicksSnapshot) -> None:
        """Go on from where the ticks of the same scenario were, whatever the seed of these."""
        for name, array in snapshot.arrays.items():
            getattr(self.sampler, name)[:] = array
        self._generator.bit_generator.state = self._generator_before_draw = snapshot.generator
        if self._lookout:
            self._lookout.restore(snapshot.lookout)
        if self._deviations.any() and self.sampler.clock[0]["noise_until"] > 0:
            self._draw_noise()

    def __reduce__(self) -> NoReturn:
        raise TypeError("Ticks share their tables with an engine, so they cannot be copied: restore a snapshot")
