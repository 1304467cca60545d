"""Continuous controllers that are written in Python: `initial_states` and `dynamics`.

Their states are the last columns of the plant's state. Without a control rate the plant calls them at every stage of
every step, and the recorder calls them again for the forces in the log. With a rate they run on ticks, and their states
advance by forward Euler, as the law's estimates do.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from mjnav.controllers.choice import ControllerFactory
from mjnav.controllers.kinds import Evaluate
from mjnav.controllers.states import StateLayout
from mjnav.errors import UserCodeError
from mjnav.geometry.vector import ZERO, Vec, store
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import Closure, call
from mjnav.law.control import COMMAND
from mjnav.law.tables import STATE_SIZE, Law
from mjnav.plants.actuators import copy_command
from mjnav.plants.commands import CommandWriter
from mjnav.plants.team import MeasuredTick, Measurements, make_controllers
from mjnav.plants.user_code import call_user
from mjnav.rollout.channel_labels import CHANNEL_LABELS
from mjnav.rollout.result import COLUMNS
from mjnav.rollout.segments import ATTITUDE, heading_and_turn_rate
from mjnav.setup.prepare import Setup

_MAX_LOGGED_NUMBERS = 100_000_000
_KEYWORDS_OF_SAVEZ = ("file", "allow_pickle")

# The columns of `_Exchange.inputs` after the law's state.
_HEADING, _TURN_RATE, _FIRST_STATE = range(STATE_SIZE, STATE_SIZE + 3)


def with_continuous_team(setup: Setup, factory: ControllerFactory | None) -> Setup:
    """Return the setup of one run, with its controllers made and reset if they are continuous and in Python."""
    if not (factory and setup.scenario.controller_kind.has_named_states):
        return setup
    return dataclasses.replace(setup, continuous_team=ContinuousTeam(setup, factory))


class ContinuousTeam:
    """One continuous controller for each robot, and their states. It implements `IntegratedTeam`."""

    def __init__(self, setup: Setup, factory: ControllerFactory) -> None:
        self._setup = setup
        self._measurements = Measurements(setup)
        self._failure_at_start: UserCodeError | None = None
        self.failure_in_log: tuple[float, UserCodeError] | None = None
        try:
            self._controllers = make_controllers(setup, factory)
            self.layout, self.states = _initial_states(setup, self._controllers)
        except UserCodeError as error:  # The first evaluation raises it, so that the run ends as any failed one does.
            self._failure_at_start = error
            self.layout, self.states = StateLayout({}), np.empty((len(setup.truth), 0))
        self.outputs = np.zeros((len(self.states), 1 + self.layout.size))
        self._rates_of_last_tick = np.zeros(self.states.shape)

    def evaluate(
        self, measurements: Measurements, measured: MeasuredTick, states: Array, commands: CommandWriter, rates: Array
    ) -> None:
        """Call each robot's `dynamics`, and write its command and its rates. The controllers may change `states`."""
        if self._failure_at_start:
            raise self._failure_at_start
        for robot, controller in enumerate(self._controllers):
            measurement = measurements.of(robot, measured)
            answer = call_user("controller", controller.dynamics, measurement, self.layout.by_name(states[robot]))
            if type(answer) not in (tuple, list) or len(answer) != 2 or np.isscalar(answer[0]):
                raise UserCodeError("controller", f"returned {answer!r:.80} from dynamics, not (force, rates)")
            commands.write(robot, answer[0])
            self.layout.write("rate", answer[1], rates[robot])

    def control(self, measured: MeasuredTick, commands: CommandWriter) -> None:
        """Advance the states by the last tick's rates, and compute each robot's command."""
        self.states += self._rates_of_last_tick * (1 / self._setup.scenario.tick_rate)
        self.evaluate(self._measurements, measured, self.states.copy(), commands, self._rates_of_last_tick)

    def parts(self, past_law: Law | None) -> tuple[Evaluate, Any]:
        """Return a compiled function and its tables: for the plant, or with the recorder's law for the log."""
        if past_law is None:
            caller = _Caller(self, self._setup, self._setup.law, self.outputs)
            return _evaluate_in_python, caller.exchange(caller.evaluate, failed_force=ZERO)
        caller = _Caller(self, self._setup, past_law, np.zeros(self.outputs.shape))
        return _evaluate_in_python, caller.exchange(caller.evaluate_for_log, failed_force=Vec(*[math.nan] * 3))

    def log_warnings(self) -> list[str]:
        """Return a warning if a controller failed as the logged forces were computed."""
        if not self.failure_in_log:
            return []
        time, error = self.failure_in_log
        return [f"The log has NaN forces, first at {time:.6g} s, where {error}. Its dynamics must be a pure function."]


def _initial_states(setup: Setup, controllers: list[Any]) -> tuple[StateLayout, Array]:
    """Return the layout of the states, and their initial values (robots, size)."""
    answers = [call_user("controller", getattr(controller, "initial_states", dict)) for controller in controllers]
    layout = StateLayout.of(answers[0], _taken_names(setup))
    logged = layout.size * len(controllers) * setup.scenario.duration / setup.log_interval
    if logged > _MAX_LOGGED_NUMBERS:
        problem = f"has states that would put {logged:.2g} numbers in the log, whose limit is {_MAX_LOGGED_NUMBERS:,}"
        raise UserCodeError("controller", f"{problem}: lengthen simulation.log_interval")
    states = np.zeros((len(controllers), layout.size))
    for answer, row in zip(answers, states, strict=True):
        layout.write("initial value", answer, row)
    return layout, states


def _taken_names(setup: Setup) -> set[str]:
    """Return the names that the log needs for other arrays."""
    names = {*COLUMNS, *CHANNEL_LABELS, *_KEYWORDS_OF_SAVEZ, "rotor_thrust"}
    names |= {channel.name for vehicle in setup.vehicles for channel in vehicle.channels}
    return names | {f"{sensor.key}_reading" for sensor in setup.scenario.all_sensors}


@by_reference
class _Exchange(NamedTuple):
    """The arrays through which compiled code and `_Caller` pass one evaluation."""

    python: Closure
    leg: Array
    inputs: Array
    """For each robot: the law's state, the heading, the turn rate, and the controller's states."""
    outputs: Array
    """For each robot: 0, or NaN after a failure, and then the rates."""
    commands: Table
    failed_force: Vec


@compiled
def _evaluate_in_python(exchange: _Exchange, leg: int, state: Array, commands: Table) -> None:
    """Evaluate the controllers at a plant's state.

    A failure makes the rate of the unused mass estimate NaN, which rejects the step. A NaN force would do that too,
    but MuJoCo's warning about a vehicle's NaN controls would then end the run.
    """
    count = exchange.inputs.shape[1] - _FIRST_STATE
    first = state.shape[1] - count
    for robot, inputs in enumerate(exchange.inputs):
        for column in range(STATE_SIZE):
            inputs[column] = state[robot, column]
        if first > ATTITUDE:
            inputs[_HEADING], inputs[_TURN_RATE] = heading_and_turn_rate(state[robot])
        for index in range(count):
            inputs[_FIRST_STATE + index] = state[robot, first + index]
    exchange.leg[0] = leg
    call(exchange.python, ())
    for robot, command in enumerate(commands):
        copy_command(exchange.commands[robot], command)
        command.mass_rate = exchange.outputs[robot, 0]
        if math.isnan(command.mass_rate):
            store(exchange.failed_force, command.force)


class _Caller:
    """The Python side of an `_Exchange`. It reads the time, the goals and what has been sensed from `law`."""

    def __init__(self, team: ContinuousTeam, setup: Setup, law: Law, outputs: Array) -> None:
        robots = len(outputs)
        self._team = team
        self._law = law
        self._python_calls = setup.python_calls
        self._sensed_by_now = law.sensed_at.copy()
        self._measurements = Measurements(dataclasses.replace(setup, law=law._replace(sensed_at=self._sensed_by_now)))
        self._leg = np.zeros(1, np.int64)
        self._inputs = np.zeros((robots, _FIRST_STATE + team.layout.size))
        self._outputs = outputs
        self._commands = table(COMMAND, robots)
        self._writer = CommandWriter(setup, self._commands)

    def exchange(self, function: Any, failed_force: Vec) -> _Exchange:
        python = self._python_calls.closure(function, self._law.clock, self._inputs, self._outputs)
        return _Exchange(python, self._leg, self._inputs, self._outputs, self._commands, failed_force)

    def evaluate(self) -> None:
        law = self._law
        if len(law.sensed_at):
            self._sensed_by_now[:] = np.where(law.sensed_at <= law.as_of[0], law.sensed_at, np.inf)
        inputs = self._inputs.copy()
        headings = inputs[:, _HEADING:_FIRST_STATE].tolist()
        measured = MeasuredTick(law.clock.item(), self._leg.item(), inputs[:, :STATE_SIZE], headings, {}, ())
        self._team.evaluate(self._measurements, measured, inputs[:, _FIRST_STATE:], self._writer, self._outputs[:, 1:])
        self._outputs[:, 0] = 0.0

    def evaluate_for_log(self) -> None:
        """Evaluate a past state. The path is already settled, so a failure only leaves a gap in the logged forces."""
        try:
            self.evaluate()
        except UserCodeError as error:
            self._team.failure_in_log = self._team.failure_in_log or (self._law.clock.item(), error)
            self._outputs[:] = math.nan
