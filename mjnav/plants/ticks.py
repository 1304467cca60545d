"""One tick of a sampled controller, in four stages: sense, plan, control and actuate. Both plants use it.

    stage     compiled part                              part in Python
    sense     the measured state; obstacles in range     the lidar, and sensors that users register
    plan      the goal, or the next waypoint             the lidar's planner
    control   the law or a baseline; footprint monitor;  a user's controller; the QP's solver
              the conversion of a force to a twist;
              the guard
    actuate   the delay                                  none

`tick` runs the compiled parts. It returns early where a part in Python is needed, and the plant then calls
`Ticks.run_python_part` and `tick` again. After the delay, `actuators.py` limits and lags a command, and a vehicle's
drive turns it into MuJoCo's controls. On a real robot, `onboard.py` runs these same plan and control stages.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mjnav.controllers.choice import ControllerFactory
from mjnav.controllers.states import IntegratedTeam
from mjnav.geometry.vector import store, vec
from mjnav.guard.stage import CorrectionLog, log_corrections
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.jit.closures import NO_CLOSURE, Closure, call
from mjnav.law.control import COMMAND, adapt
from mjnav.law.fleet import leg_at
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, VELOCITY, Law
from mjnav.plants.actuators import copy_command
from mjnav.plants.commands import CommandWriter
from mjnav.plants.team import MeasuredTick, Team, task_of
from mjnav.rollout.segments import ASKED, ATTITUDE, TWIST, NoWayError, NumericalError, heading_and_turn_rate
from mjnav.scenario.model import Scenario
from mjnav.sensing.lidar import Lidar
from mjnav.sensing.localisation import Localisation, Localiser, PoseErrorLog, in_true_axes, localise, log_pose_error
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles
from mjnav.sensing.scan_map import Scan
from mjnav.sensing.sensor import SensorInput
from mjnav.setup.new_goal import head_for
from mjnav.setup.prepare import Setup, controller_closure

# How far the current tick has come.
DUE = 0
SENSORS_PENDING = 1  # Python must read the sensors, and run the lidar's planner.
MEASURED = 2
INPUTS_READY = 3  # Unless the controller is compiled, Python must call it.
COMMAND_READY = 4
COMMAND_NOT_FINITE = 5  # Python must fill in the command, or end the run.

_CLOCK = np.dtype(
    [
        ("ticks", np.int64),  # completed so far
        ("deliveries", np.int64),  # commands that have reached the actuators
        ("noise_until", np.int64),  # the tick at which the noise drawn so far runs out
        ("leg", np.int64),
        ("stage", np.int64),
    ],
    align=True,
)


@by_reference
class Sampler(NamedTuple):
    """The tables that the compiled parts of a tick work on."""

    rate: float
    clock: Table

    # Sense.
    detector: ObstacleDetector
    has_python_sensors: bool
    localisation: Localisation
    pose_error_log: PoseErrorLog
    true_state: Array
    """(robots, 6): the position and the velocity."""
    state: Array
    """The measured position and velocity, and the law's estimates at the start of the tick."""
    headings: Array
    """(robots, 2): the measured heading (rad) and turn rate (rad/s)."""

    # Plan and control.
    law: Law
    has_compiled_controller: bool
    controller: Closure
    controller_states: Array
    """(robots, size): the states of a continuous controller in Python, at the start of the tick."""
    footprint_monitor: Closure
    commands: Table
    twist_converter: Closure
    twists: Array
    """(robots, 2): the speed (m/s) and the turn rate (rad/s) that each command was converted to."""
    is_sent_twists: Array
    """(robots,): whether the robot is sent that twist in place of the command."""
    guard: Closure
    sent: Table
    """The commands as the robots are sent them: after the conversion to twists, and after the guard."""
    corrections: Array
    """(robots,): the size of the guard's change to each command on the last tick, or 0."""
    correction_log: CorrectionLog

    # Actuate.
    delay: float
    """The command delay, in control periods."""
    queue: Table
    """(slots, robots): a ring buffer of the commands whose delay is not over."""
    held: Table
    """The commands that the actuators are following."""


@compiled
def tick(sampler: Sampler, true_state: Array) -> bool:
    """Continue the tick that is due, as far as compiled code can. Returns whether it is complete."""
    clock = sampler.clock[0]
    if clock.stage == DUE and clock.ticks < clock.noise_until:
        _sense(sampler, true_state)
        clock.stage = SENSORS_PENDING if sampler.has_python_sensors else MEASURED
    if clock.stage == MEASURED:
        _log_measurement(sampler)
        plan_legs(sampler)
        clock.stage = INPUTS_READY
    if clock.stage == INPUTS_READY and sampler.has_compiled_controller:
        _control(sampler)
        clock.stage = COMMAND_READY
    if clock.stage != COMMAND_READY:
        return False
    if not _are_finite(sampler.commands):
        clock.stage = COMMAND_NOT_FINITE
        return False
    fit_commands_to_wheels(sampler, 1 / sampler.rate)
    guard_commands(sampler)
    _actuate(sampler)
    clock.ticks += 1
    clock.stage = DUE
    return True


@compiled
def _sense(sampler: Sampler, true_state: Array) -> None:
    """Measure each robot's state, and detect the obstacles that are in range."""
    ticks = sampler.clock[0].ticks
    for robot, truth in enumerate(true_state):
        for column in range(MASS_ESTIMATE):  # The position and the velocity come before this column.
            sampler.true_state[robot, column] = truth[column]
        heading = 0.0
        if len(truth) - sampler.controller_states.shape[1] > ATTITUDE:  # Only a vehicle's state has an attitude.
            heading, sampler.headings[robot, 1] = heading_and_turn_rate(truth)
        sampler.headings[robot, 0] = localise(sampler.localisation, ticks, robot, truth, heading, sampler.state[robot])
    sampler.law.clock[0] = ticks / sampler.rate
    detect_obstacles(sampler.detector, true_state, sampler.law.clock[0])


@compiled
def _log_measurement(sampler: Sampler) -> None:
    next_tick = (sampler.clock[0].ticks + 1) / sampler.rate
    log = sampler.pose_error_log
    log_pose_error(log, sampler.localisation, next_tick, sampler.true_state, sampler.state, sampler.headings)


@compiled
def plan_legs(sampler: Sampler) -> None:
    """Move on to the next waypoint, or to a fleet's next leader, once the measured position has reached the last."""
    clock = sampler.clock[0]
    clock.leg = leg_at(sampler.law, clock.leg, sampler.state)


@compiled
def _control(sampler: Sampler) -> None:
    """Advance the estimates by the last tick's rates, and compute each robot's command."""
    adapt(sampler.state, sampler.commands, 1 / sampler.rate)
    call(sampler.controller, (sampler.clock[0].leg, sampler.state, sampler.commands))


@compiled
def fit_commands_to_wheels(sampler: Sampler, period: float) -> None:
    """Run the footprint monitor, and convert each command to the twist for the next `period` seconds."""
    if sampler.footprint_monitor.function:
        call(sampler.footprint_monitor, (sampler.state, sampler.headings, sampler.commands))
    if sampler.twist_converter.function:
        call(sampler.twist_converter, (sampler.state, sampler.headings, sampler.commands, period, sampler.twists))


@compiled
def guard_commands(sampler: Sampler) -> None:
    """Put the commands or their twists in `sampler.sent`, where the guard, if there is one, may replace them."""
    for robot, sent in enumerate(sampler.sent):
        copy_command(sampler.commands[robot], sent)
        if sampler.is_sent_twists[robot]:
            sent.is_twist = True
            sent.twist[0] = sampler.twists[robot, 0]
            sent.twist[1] = sampler.twists[robot, 1]
    if not sampler.guard.function:
        return
    ticks = sampler.clock[0].ticks
    sampler.corrections[:] = 0.0
    call(sampler.guard, (ticks, sampler.state, sampler.headings, sampler.sent, sampler.corrections))
    time = ticks / sampler.rate
    log_corrections(sampler.correction_log, time, (ticks + 1) / sampler.rate, sampler.corrections, sampler.sent)
    for robot, command in enumerate(sampler.commands):
        if sampler.corrections[robot] > 0:  # The tracking error is then the guard's doing, so the estimates are held.
            command.mass_rate = command.alpha_rate = 0.0
        if sampler.is_sent_twists[robot]:  # The next twist continues from the one that was sent.
            sampler.twists[robot, 0] = sampler.sent[robot].twist[0]
            sampler.twists[robot, 1] = sampler.sent[robot].twist[1]


@compiled
def _actuate(sampler: Sampler) -> None:
    """Queue the commands. `deliver` passes them on once their delay is over."""
    slot = sampler.clock[0].ticks % len(sampler.queue)
    for robot, command in enumerate(sampler.sent):
        queued = sampler.queue[slot, robot]
        copy_command(command, queued)
        store(in_true_axes(sampler.localisation, robot, sampler.headings[robot, 0], vec(command.force)), queued.force)


@compiled
def _are_finite(commands: Table) -> bool:
    for command in commands:
        force = vec(command.force)
        if not (math.isfinite(force.x) and math.isfinite(force.y) and math.isfinite(force.z)):
            return False
    return True


@compiled
def deliver(sampler: Sampler, time: float) -> bool:
    """Pass the actuators the next commands, if their delay is over. Returns whether it was."""
    clock = sampler.clock[0]
    if clock.deliveries == clock.ticks or time < (clock.deliveries + sampler.delay) / sampler.rate:
        return False
    slot = clock.deliveries % len(sampler.queue)
    for robot, held in enumerate(sampler.held):
        copy_command(sampler.queue[slot, robot], held)
    clock.deliveries += 1
    return True


@compiled
def is_due(sampler: Sampler, time: float) -> bool:
    """Return whether it is time for a tick."""
    return time >= sampler.clock[0].ticks / sampler.rate


@compiled
def next_event(sampler: Sampler) -> float:
    """Return the time of the next tick or delivery (s). A plant must end a step there."""
    clock = sampler.clock[0]
    return min(clock.ticks, clock.deliveries + sampler.delay) / sampler.rate


@compiled
def record_controller(sampler: Sampler, segment: Array) -> None:
    """Write the controller's states and command, which are constant between ticks, into one step's record."""
    for robot, command in enumerate(sampler.commands):
        for column in (MASS_ESTIMATE, ALPHA_ESTIMATE):
            segment[robot, column, 0] = sampler.state[robot, column]
        states = sampler.controller_states[robot]
        for index, value in enumerate(states):
            segment[robot, segment.shape[1] - len(states) + index, 0] = value
        if not command.is_twist:  # For a twist, the vehicle's drive has recorded the equivalent force.
            for axis in range(3):
                segment[robot, ASKED + axis, 0] = command.force[axis]
                if sampler.is_sent_twists[robot]:
                    segment[robot, ASKED + axis, 1] = 0.0  # This is the slope of the drive's equivalent force.
        if sampler.is_sent_twists[robot]:
            segment[robot, TWIST, 0] = sampler.twists[robot, 0]
            segment[robot, TWIST + 1, 0] = sampler.twists[robot, 1]


class TicksSnapshot(NamedTuple):
    """All that changes from tick to tick, except the detected obstacles and the state of a user's controller."""

    arrays: dict[str, Array]
    guard: tuple[Array, ...]
    localiser: tuple[Any, Table]
    seed: int
    sensors: dict[str, Any]
    planner: dict[str, Any]


_SNAPSHOT_FIELDS = ("clock", "true_state", "state", "headings", "commands", "twists", "corrections", "queue", "held")


class Ticks:
    """Owns a `Sampler`, and runs the parts of a tick that need Python.

    Args:
        setup: The prepared scenario.
        factory: Makes the robots' controllers, if they are written in Python.
        observed_range: For a learning environment, whose agent replaces the controller: the largest clearance of a
            surface that it observes (m). The environment writes the commands, and marks them as ready.
    """

    def __init__(self, setup: Setup, factory: ControllerFactory | None, *, observed_range: float | None = None) -> None:
        scenario = setup.scenario
        hardware = scenario.hardware
        robots = len(scenario.robots)
        rate = scenario.tick_rate
        delay = round(hardware.delay * rate, 9)  # so that a whole number of periods lands exactly on a tick
        self._setup = setup
        self._team = setup.continuous_team or (Team(setup, factory) if factory else None)
        self._rays = setup.ray_caster()
        self._solver: Callable[[Array, Array], None] | None = None

        self._is_environment = observed_range is not None
        self._surface_range = observed_range
        if not (self._is_environment or scenario.controller_kind.is_the_law):
            self._surface_range = scenario.mapping_range
        has_compiled_controller = not (factory or self._is_environment)

        self._seed = hardware.seed
        self._localiser = Localiser(hardware, robots, scenario.dimension)

        is_sent_twists = np.zeros(robots, bool)
        is_sent_twists[: len(setup.vehicles)] = [vehicle.needs_twists for vehicle in setup.vehicles]

        self.guard = setup.guard()

        self.sampler = Sampler(
            rate=rate,
            clock=table(_CLOCK, 1, noise_until=0 if self._localiser.is_random else np.iinfo(np.int64).max),
            detector=setup.detector,
            has_python_sensors=bool(scenario.all_sensors),
            localisation=self._localiser.tables,
            pose_error_log=setup.pose_error_log,
            true_state=np.zeros((robots, 6)),
            state=setup.initial_state,
            headings=np.zeros((robots, 2)),
            law=setup.law,
            has_compiled_controller=has_compiled_controller,
            controller=self._compiled_controller() if has_compiled_controller else NO_CLOSURE,
            controller_states=setup.continuous_team.states if setup.continuous_team else np.empty((robots, 0)),
            footprint_monitor=setup.footprint_monitor() if has_compiled_controller else NO_CLOSURE,
            commands=table(COMMAND, robots),
            twist_converter=setup.twist_converter() if is_sent_twists.any() else NO_CLOSURE,
            twists=np.full((robots, 2), np.nan),
            is_sent_twists=is_sent_twists,
            guard=self.guard.check,
            sent=table(COMMAND, robots),
            corrections=np.zeros(robots),
            correction_log=setup.correction_log,
            delay=delay,
            queue=np.zeros((math.ceil(delay) + 1, robots), COMMAND),
            held=table(COMMAND, robots),
        )
        self.clock = self.sampler.clock[0]
        self._commands = CommandWriter(setup, self.sampler.commands)

    def _compiled_controller(self) -> Closure:
        setup = self._setup
        sampled = setup.scenario.controller_kind.sampled
        if not sampled:
            return setup.compiled_controller()
        parameters = setup.scenario.controller.parameters or {}
        value = parameters.get(sampled.parameter_name, sampled.parameter.start)
        tables = sampled.tables(setup.law, setup.known_surfaces(), task_of(setup, 0), value)
        self._solver = sampled.helper(tables) if sampled.helper else None
        return controller_closure(sampled.tick, tables)

    def apply_event(self, scenario: Scenario) -> None:
        """Take on the position bias and the goal that hold after an event. This replaces `sampler`."""
        self._localiser.set_position_bias(scenario.hardware.position_bias)
        self.sampler = self.sampler._replace(localisation=self._localiser.tables)
        self.set_goal(scenario.robots[0].goal)

    def set_goal(self, goal: tuple[float, ...]) -> None:
        """Give the law a goal. If it is new, the robot sets off for it from where it was last measured."""
        self.clock["leg"] = head_for(self._setup, goal, int(self.clock["leg"]), self.sampler.state)

    def run_python_part(self) -> None:
        """Do whatever `tick` has stopped for, if anything."""
        stage = self.clock["stage"]
        if stage == INPUTS_READY and self._team:
            self._control(self._team)
            self.clock["stage"] = COMMAND_READY
        elif stage == SENSORS_PENDING:
            self._plan(self._sense())
            self.clock["stage"] = MEASURED
        elif stage == COMMAND_NOT_FINITE:
            self._solve_for_forces()
            self.clock["stage"] = COMMAND_READY
        elif stage == DUE and self.clock["ticks"] >= self.clock["noise_until"]:
            self._localiser.draw(self._seed, int(self.clock["noise_until"]))
            self.clock["noise_until"] += self._localiser.ticks_per_draw

    @property
    def _time(self) -> float:
        return int(self.clock["ticks"]) / self.sampler.rate

    def _sense(self) -> dict[str, Array]:
        """Read the sensors that are due, and return their readings. They may change the measured state."""
        return self._setup.sensors.read(int(self.clock["ticks"]), self._time, self._seed, self._sensor_input)

    def _sensor_input(self, memory: dict[str, Any], seed: tuple[int, ...]) -> SensorInput:
        sampler = self.sampler
        dimension = self._setup.scenario.dimension
        position = slice(POSITION, POSITION + dimension)
        velocity = slice(VELOCITY, VELOCITY + dimension)
        return SensorInput(
            time=self._time,
            true_position=sampler.true_state[:, position].copy(),
            true_velocity=sampler.true_state[:, velocity].copy(),
            true_heading=sampler.localisation.robots["true_heading"].copy(),
            position=sampler.state[:, position],
            velocity=sampler.state[:, velocity],
            heading=sampler.headings[:, 0],
            world=self._setup.world,
            rays=self._rays,
            memory=memory,
            seed=seed,
        )

    def _plan(self, new_readings: dict[str, Array]) -> None:
        """Run the lidar's planner, if there is one. Raise `NoWayError` once it has given up."""
        planner = self._setup.planner
        if not planner:
            return
        self.plan_on_scans(self._time, new_readings.get(Lidar.key))
        if planner.has_given_up and not self._is_environment:
            raise NoWayError

    def plan_on_scans(self, time: float, scans: Array | None, angles: Array | None = None) -> None:
        """Give the planner the measured poses and any new scans, and pass its result on to the controller."""
        planner = self._setup.planner
        assert planner
        sampler = self.sampler
        planner.update(time, sampler.state[:, POSITION : POSITION + 2], sampler.headings[:, 0], scans, angles)
        if scans is not None and self.guard.take_scan:
            view = planner.views[0]
            self.guard.take_scan(Scan(time, view.position, float(sampler.headings[0, 0]), scans[0], angles), view)
        sampler.commands["reverse"] = [view.reverse for view in planner.views]
        if not self._team or self._setup.scenario.guard:  # A controller in Python reads the planner's views instead.
            planner.write_to(sampler.law, self._surface_range)

    def _control(self, team: Team | IntegratedTeam) -> None:
        """Call each robot's controller. It is given copies, since it may keep its measurements."""
        setup = self._setup
        measured = MeasuredTick(
            time=self._time,
            leg=int(self.clock["leg"]),
            state=self.sampler.state.copy(),
            headings=self.sampler.headings.tolist(),
            readings=setup.sensors.readings,
            views=setup.planner.views if setup.planner else (),
        )
        team.control(measured, self._commands)

    def _solve_for_forces(self) -> None:
        """Fill in the forces that a compiled controller has left as NaN, if it has a solver for that."""
        forces = self.sampler.commands["force"]
        if self._solver:
            self._solver(self.sampler.state, forces)
        if not np.isfinite(forces).all():
            raise NumericalError("the controller's force overflowed")

    def measure_again(self) -> None:
        """Begin the current tick again, because a robot has been moved since it was measured."""
        self.clock["stage"] = DUE
        self._localiser.forget_last_positions()
        self._setup.sensors.read_again()
        if self._setup.planner and self.clock["ticks"] == 0:  # The robot never was where it first scanned.
            self._setup.planner.forget_everything()

    def snapshot(self) -> TicksSnapshot:
        """Return a copy of the state, for `restore`."""
        setup = self._setup
        return TicksSnapshot(
            arrays={name: getattr(self.sampler, name).copy() for name in _SNAPSHOT_FIELDS},
            guard=tuple(array.copy() for array in self.guard.memory),
            localiser=self._localiser.snapshot(),
            seed=self._seed,
            sensors=copy.deepcopy(vars(setup.sensors)),
            planner=copy.deepcopy(vars(setup.planner)) if setup.planner else {},
        )

    def restore(self, snapshot: TicksSnapshot) -> None:
        """Continue from a snapshot of the same scenario, with that snapshot's seed."""
        for name, array in snapshot.arrays.items():
            getattr(self.sampler, name)[:] = array
        for own, array in zip(self.guard.memory, snapshot.guard, strict=True):
            own[:] = array
        vars(self._setup.sensors).update(copy.deepcopy(snapshot.sensors))
        if self._setup.planner:
            vars(self._setup.planner).update(copy.deepcopy(snapshot.planner))
        self._seed = snapshot.seed
        self._localiser.restore(snapshot.localiser)
        if self._localiser.is_random and self.clock["noise_until"] > 0:
            self._localiser.draw(self._seed, int(self.clock["noise_until"]) - self._localiser.ticks_per_draw)

    def __reduce__(self) -> NoReturn:
        raise TypeError("Ticks share their tables with an engine, so they cannot be copied: restore a snapshot")
