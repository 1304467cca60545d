"""A sampled controller's clockwork, the same for both plants: noisy measurements, ticks, and delayed forces."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mjnav.bodies.body import ASTERN, is_twist
from mjnav.geometry.rotation import quaternion, rotate
from mjnav.geometry.vector import Vec, store, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, call
from mjnav.law.control import COMMAND, adapt
from mjnav.law.fleet import leg_at
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, Law
from mjnav.plants.lookout import Lookout
from mjnav.plants.team import Reading, Team, task_of
from mjnav.rollout.segments import ASKED, ATTITUDE, SPIN, NoWayError, NumericalError
from mjnav.scenario.model import DEFAULT_RATE
from mjnav.setup.prepare import Setup, controller_closure
from mjnav.world.lidar.navigator import View
from mjnav.world.sensing import Sensor, sense

_CLOCK = np.dtype(
    [
        ("ticks", np.int64),
        ("deliveries", np.int64),
        ("noise_until", np.int64),  # the tick at which the noise drawn so far runs out
        ("leg", np.int64),
        ("stage", np.int64),  # of the tick that is due
        ("astern", np.bool_),  # a wheeled robot is to follow its force tail first
    ],
    align=True,
)
DUE, MEASURED, BRIEFED, ANSWERED, UNANSWERED = range(5)
"""A tick's stages. Once it is measured, Python either tells a compiled controller what a lidar shows, or answers in its
place. It is unanswered if a force is not finite."""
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
    clock.stage = BRIEFED if sampler.is_compiled else MEASURED


@compiled
def _submit(sampler: Sampler) -> bool:
    """End a tick by sending `commands` on their way, unless one is not finite."""
    clock = sampler.clock[0]
    for robot in range(len(sampler.state)):
        force = vec(sampler.commands[robot].force)
        if not (math.isfinite(force.x) and math.isfinite(force.y) and math.isfinite(force.z)):
            clock.stage = UNANSWERED
            return False
        if clock.astern and not is_twist(force):
            force = Vec(force.x, force.y, ASTERN)
        store(force, sampler.queue[clock.ticks % len(sampler.queue), robot])
    clock.ticks += 1
    clock.stage = DUE
    return True


@compiled
def tick(sampler: Sampler, true_state: Array) -> bool:
    """Do as much of the tick that is due as compiled code can. Returns whether that was all of it."""
    clock = sampler.clock[0]
    if clock.stage == DUE and clock.ticks < clock.noise_until:
        _measure(sampler, true_state)
    if clock.stage == BRIEFED:
        call(sampler.controller, (clock.leg, sampler.state, sampler.commands))
        clock.stage = ANSWERED
    return clock.stage == ANSWERED and _submit(sampler)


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

    With `is_steered` it has neither: its owner writes `forces`, and marks each tick as answered.
    """

    def __init__(self, setup: Setup, team: Team | None, *, is_steered: bool = False) -> None:
        hardware, robots, n = setup.scenario.hardware, len(setup.truth), setup.scenario.dimension
        rate = hardware.rate or DEFAULT_RATE
        delay = round(hardware.delay * rate, 9)  # so that a whole number of periods lands exactly on a tick
        self._team = team
        self._lookout = Lookout(setup) if setup.scenario.lidar else None
        self._has_wheels = setup.body.stands_on_a_floor
        self._helper: Callable[[Array, Array], None] | None = None
        is_compiled = not (team or is_steered)
        self._generator = np.random.default_rng(hardware.seed)
        self._generator_before_draw = self._generator.bit_generator.state
        self._deviations = np.outer([hardware.position_noise, hardware.velocity_noise], np.arange(3) < n).ravel()
        self.sampler = Sampler(
            law=setup.law,
            controller=self._compiled_controller(setup) if is_compiled else NO_CLOSURE,
            sensor=setup.sensor,
            is_compiled=is_compiled and not self._lookout,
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
        self.clock = self.sampler.clock[0]
        self.forces = self.sampler.commands["force"]

    def _compiled_controller(self, setup: Setup) -> Closure:
        sampled = setup.scenario.controller_kind.sampled
        if not sampled:
            return setup.compiled_controller()
        value = (setup.scenario.controller.parameters or {}).get(sampled.parameter_name, sampled.parameter.start)
        tables = sampled.tables(setup.law, setup.senses(), task_of(setup, 0), value)
        self._helper = sampled.helper(tables) if sampled.helper else None
        return controller_closure(sampled.tick, tables)

    def assist(self) -> None:
        """Clear whatever made `tick` stop, if anything did."""
        stage = self.clock["stage"]
        if stage == MEASURED:
            self._answer()
        elif stage == UNANSWERED:
            if self._helper:
                self._helper(self.sampler.state, self.forces)
            if not (self._helper and np.isfinite(self.forces).all()):
                raise NumericalError("the controller's force overflowed")
            self.clock["stage"] = ANSWERED
        else:
            self.draw_noise_if_due()

    def draw_noise_if_due(self) -> None:
        if self.clock["stage"] == DUE and self.clock["ticks"] >= self.clock["noise_until"]:
            self._draw_noise()
            self.clock["noise_until"] += len(self.sampler.noise)

    def _answer(self) -> None:
        reading = self.reading()
        if self._lookout and self._lookout.has_given_up:
            raise NoWayError
        if self._team:
            self._team.command(reading, self.forces)
        elif self._lookout:
            self._lookout.tell(self.sampler.law)
        self.clock["stage"] = ANSWERED if self._team else BRIEFED

    def measure_again(self) -> None:
        """For a robot that has been put somewhere else since the tick that is due was measured."""
        self.clock["stage"] = DUE
        if self._lookout:
            self._lookout.look_again()

    def reading(self) -> Reading:
        """Of the tick that has been measured. It is a copy, since a controller may keep its measurements."""
        sampler = self.sampler
        time = int(self.clock["ticks"]) / sampler.rate
        state = sampler.state.copy()
        views: tuple[View, ...] = ()
        if self._lookout:
            views = self._lookout.look(time, sampler.true_positions, state, sampler.bearings[:, 0])
            self.clock["astern"] = views[0].is_backing_out and self._has_wheels
        return Reading(time, int(self.clock["leg"]), state, sampler.bearings.tolist(), views)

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
