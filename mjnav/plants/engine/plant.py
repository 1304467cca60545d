"""One scenario in MuJoCo, ready to be stepped."""

import math
from typing import NamedTuple, NoReturn

import mujoco
import numpy as np

from mjnav.jit import Array, Table, table
from mjnav.jit.closures import BoundCall
from mjnav.law.barrier import MIN_RELATIVE_GAP
from mjnav.law.shells import STRIDE
from mjnav.mjcf.scene.names import DRAG_PLUGIN, LAW_PLUGIN, START
from mjnav.mjcf.scene.writer import stepped_xml
from mjnav.plants.actuators import actuators_of
from mjnav.plants.batches import longest_step
from mjnav.plants.drag import medium_of
from mjnav.plants.engine import memory, stepping
from mjnav.plants.engine.models import change_robots, compile_model
from mjnav.plants.engine.plugins import attach, register, set_tables
from mjnav.plants.engine.ports import LATE, LEG, read_state
from mjnav.plants.engine.wiring import ports_of, wiring_of
from mjnav.plants.ode import Moment
from mjnav.plants.step_limit import step_limit_of
from mjnav.plants.ticks import Ticks, TicksSnapshot
from mjnav.rollout.segments import NumericalError, Segments, initial_plant_state
from mjnav.scenario.events import is_force_ever_limited
from mjnav.scenario.model import Scenario
from mjnav.setup.new_goal import head_for
from mjnav.setup.prepare import Setup

_STEP_BUDGET = 20_000_000
"""The step limit for one robot: a few minutes of computation. A fleet's limit is up to four times smaller."""
_FAILURES = {
    stepping.NOT_FINITE: "the state or its acceleration blew up",
    stepping.UNDERFLOW: "the step underflowed",
    stepping.OVER_BUDGET: f"one tick needs more than {_STEP_BUDGET:,} steps",
}
_WHOLE_STATE = mujoco.mjtState.mjSTATE_INTEGRATION


class EngineSnapshot(NamedTuple):
    """All that changes as an engine runs. It holds no addresses, so it can be pickled."""

    state: Array
    """MuJoCo's integration state."""
    evaluation: dict[str, Array]
    """The last forces and accelerations. Evaluating again would not repeat them to the last bit."""
    control: Array
    robots: Array
    sensed_at: Array
    ticks: TicksSnapshot | None


class Engine:
    """A MuJoCo model and its data, reset to the start of a scenario.

    Error control writes the timestep into the model, so engines never share a model. `data` may be given if its model
    was compiled from this scenario's `stepped_xml`.
    """

    def __init__(self, setup: Setup, ticks: Ticks | None = None, data: mujoco.MjData | None = None) -> None:
        register()
        self.data = data = data or mujoco.MjData(compile_model(stepped_xml(setup), setup.scenario))
        self.model = model = data.model
        self.count = 0
        self._setup = setup
        self._robots = setup.scenario.robots
        self._ticks = ticks
        self._bound: tuple[Segments, BoundCall] | None = None
        self._arrays = memory.data_arrays(model._address, data._address, owner=data)
        # A map's walls are known from the start, so a snapshot need not hold their detection times.
        self._sensed_at = setup.detector.sensed_at[:, : len(setup.scenario.fixed_obstacles)]
        self.step_budget: float = _STEP_BUDGET // min(len(setup.truth), 4)
        if setup.scenario.simulation.timestep:
            self.step_budget = math.inf
        mujoco.mj_resetDataKeyframe(model, data, model.key(START).id)
        self._wiring = wiring = wiring_of(model, setup.scenario, setup.controller_states)
        ports = ports_of(setup, wiring, memory.data_arrays(model._address, data._address))
        if setup.continuous_team:
            for first, states in zip(wiring.robots["controller_states"], setup.continuous_team.states, strict=True):
                data.act[first : first + len(states)] = states
        self._plugin_tables = attach(setup, model, data, ports, ticks.sampler.held if ticks else None)

        law_plugin = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_PLUGIN, LAW_PLUGIN)
        shape = initial_plant_state(setup).shape
        self._stepper = stepping.Stepper(
            model=model._address,
            data=data._address,
            plugin_state=data.plugin_state[model.plugin_stateadr[law_plugin] :],
            ports=ports._replace(**self._arrays),  # type: ignore[arg-type]
            law=setup.law,
            limit=step_limit_of(setup),
            detector=setup.detector,
            warnings=data.warning.number,
            before=stepping.Knot(state=np.zeros(shape), rate=np.zeros(shape)),
            after=stepping.Knot(state=np.zeros(shape), rate=np.zeros(shape)),
            last_stage=np.zeros(shape),
            saved=np.empty((6, max(model.nq, model.na))),
            strides=table(STRIDE, len(setup.truth)),
        )
        self._controls = _step_control(setup, sampled=ticks is not None)
        self._control = self._controls[0]
        mujoco.mj_forward(model, data)

    def apply_event(self, scenario: Scenario) -> None:
        """Continue from the present state with the keys of the next interval between events."""
        if scenario.robots != self._robots:
            self._robots = scenario.robots
            change_robots(self.model, self._setup, scenario)
        self._change_plugins(self._setup.with_values_of(scenario))
        if self._ticks:
            self._ticks.apply_event(scenario)
            self._bound = None
        else:
            leg = head_for(self._setup, scenario.robots[0].goal, int(self._control["leg"]), self.read_state())
            if leg != self._control["leg"]:
                self._control["leg"] = self._stepper.plugin_state[LEG] = leg
                self._stepper.plugin_state[LATE] = 0.0
        mujoco.mj_forward(self.model, self.data)

    def _change_plugins(self, changed: Setup) -> None:
        """Give the plugins a new drag, wind and force limit. The controller's tables stay as they are."""
        law, drag = (self._plugin_tables[name] for name in (LAW_PLUGIN, DRAG_PLUGIN))
        # A drive that takes twists applies the force limit itself.
        drives = ports_of(changed, self._wiring, self._arrays).vehicles.drives
        ports = law.ports._replace(vehicles=law.ports.vehicles._replace(drives=drives))
        tables = {
            LAW_PLUGIN: law._replace(actuators=actuators_of(changed.scenario), ports=ports),
            DRAG_PLUGIN: drag._replace(medium=medium_of(changed)),
        }
        set_tables(self.model, self.data, tables)

    def snapshot(self) -> EngineSnapshot:
        """Copy the state of the engine and of its sampled controller, for `restore`."""
        state = np.empty(mujoco.mj_stateSize(self.model, _WHOLE_STATE))
        mujoco.mj_getState(self.model, self.data, state, _WHOLE_STATE)
        return EngineSnapshot(
            state=state,
            evaluation={name: array.copy() for name, array in self._arrays.items()},
            control=self._controls.copy(),
            robots=self._stepper.after.state.copy(),
            sensed_at=self._sensed_at.copy(),
            ticks=self._ticks.snapshot() if self._ticks else None,
        )

    def restore(self, snapshot: EngineSnapshot) -> None:
        """Continue exactly from a snapshot, which may come from another engine with the same scenario and model."""
        if self._ticks and snapshot.ticks:
            self._ticks.restore(snapshot.ticks)
        self._sensed_at[:] = snapshot.sensed_at
        self._controls[:] = snapshot.control
        self._stepper.after.state[:] = snapshot.robots
        self._arrays["timestep"][:] = snapshot.evaluation["timestep"]
        mujoco.mj_setState(self.model, self.data, snapshot.state, _WHOLE_STATE)
        mujoco.mj_forward(self.model, self.data)
        for name, array in self._arrays.items():
            array[:] = snapshot.evaluation[name]

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Engine holds addresses, so it cannot be copied: restore its snapshot into a new one")

    @property
    def time(self) -> float:
        return float(self.data.time)

    @property
    def now(self) -> Moment:
        """The time, state and route leg at the end of the last step."""
        return Moment(self.time, self._stepper.after.state.copy(), int(self._control["leg"]))

    def read_state(self) -> Array:
        """Return the robots' state as `data` holds it now, including anything that the caller wrote there."""
        read_state(self._stepper.ports, self._stepper.after.state)
        return self._stepper.after.state

    def go_to(self, moment: Moment) -> None:
        self._control["leg"] = moment.leg
        self.rate_at(*moment)

    def rate_at(self, time: float, state: Array, leg: int) -> Array:
        rate = np.zeros(state.shape)
        stepping.evaluate_at(self._stepper, time, np.ascontiguousarray(state), leg, rate)
        return rate

    def drive(self, batch: Segments) -> stepping.SampledLoop:
        """Bundle what compiled code needs to step this engine under a sampled controller."""
        assert self._ticks
        self._control["capacity"] = len(batch.start)
        return stepping.SampledLoop(self._stepper, self._controls, self._ticks.sampler, batch)

    def advance(self, until: float, batch: Segments, size: int) -> None:
        control = self._control
        if self._ticks and (self._bound is None or self._bound[0] is not batch):
            self._bound = batch, BoundCall(stepping.proceed, self.drive(batch))
        control["capacity"] = size
        if self._ticks and self._bound:
            self._ticks.run_python_part()
            control["until"] = until
            control["count"] = self.count
            self._bound[1].call()
            self.count = int(control["count"])
        else:
            self.count = stepping.advance(self._stepper, control, until, batch, self.count)
        if control["status"]:
            raise NumericalError(self.failure)

    @property
    def failure(self) -> str:
        """Why numerical integration failed, or an empty string."""
        if self._control["status"] != stepping.WARNED:
            return _FAILURES.get(int(self._control["status"]), "")
        kind = self.data.warning.number.argmax()
        return f"MuJoCo warned: {mujoco.mju_warningText(kind, self.data.warning[kind].lastinfo)}"


def _tolerance(setup: Setup, sampled: bool) -> float:
    """Return the error tolerance of one step.

    The ideal loop damps such errors, so its whole path stays within about a micrometre at the loosest tolerance. A
    saturated or delayed loop may not, and gets a tighter one. A vehicle has no analytic plant to agree with.
    """
    if setup.vehicles or not (sampled or setup.scenario.hardware.effects or is_force_ever_limited(setup.scenario)):
        return stepping.LOOSEST
    return 1e-8


def _step_control(setup: Setup, *, sampled: bool) -> Table:
    simulation = setup.scenario.simulation
    shell_fraction = MIN_RELATIVE_GAP
    if sampled:
        # A held force does not depend on the barriers, so a step may cross one. It must still not skip a contact.
        shell_fraction = 0.1 if simulation.contacts else math.inf
    return table(
        stepping.CONTROL,
        1,
        fixed=simulation.timestep is not None,
        runge_kutta=simulation.integrator == "RK4",
        sampled=sampled,
        shell_fraction=shell_fraction,
        step=simulation.timestep or 1e-4,
        longest=longest_step(setup.scenario),
        tolerance=_tolerance(setup, sampled),
        scale=min(1.0, 2 * setup.law.gains.tau**0.5),
        leg=setup.initial_leg,
    )
