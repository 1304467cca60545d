"""One run in MuJoCo."""

from collections.abc import Iterator

import mujoco
import numpy as np

from mjnav.jit import table
from mjnav.plants.drag import medium_of
from mjnav.plants.engine import stepping
from mjnav.plants.engine.mjcf.names import LAW_PLUGIN, START
from mjnav.plants.engine.mjcf.robots import wiring_of
from mjnav.plants.engine.mjcf.writer import stepped_xml
from mjnav.plants.engine.plugins import attach, ports_of, register_plugins
from mjnav.plants.engine.quiet import quiet_mujoco
from mjnav.rollout.segments import NumericalError, Segments, empty_segments
from mjnav.scenario.setup import Setup

_STEP_BUDGET = 10_000_000
_FAILURES = {
    stepping.NOT_FINITE: "the state or its acceleration blew up",
    stepping.UNDERFLOW: "the step underflowed",
}


class Engine:
    """A model and its data, at the start of a scenario. Error control writes to the model, so none is shared."""

    def __init__(self, setup: Setup) -> None:
        register_plugins()
        simulation = setup.scenario.simulation
        self.model = model = mujoco.MjModel.from_xml_string(stepped_xml(setup))
        self.data = data = mujoco.MjData(model)
        mujoco.mj_resetDataKeyframe(model, data, model.key(START).id)
        ports = ports_of(setup, wiring_of(model), model._address, data._address)
        attach(setup, model, data, ports)

        law_plugin = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_PLUGIN, LAW_PLUGIN)
        states = [np.zeros_like(setup.initial_state) for _ in range(5)]
        self.stepper = stepping.Stepper(
            model=model._address,
            data=data._address,
            plugin_state=data.plugin_state[model.plugin_stateadr[law_plugin] :],
            ports=ports,
            law=setup.law,
            before=stepping.Knot(*states[:2]),
            after=stepping.Knot(*states[2:4]),
            last_stage=states[4],
            saved=np.empty((6, max(model.nq, model.na))),
            travel=np.empty(len(setup.truth)),
        )
        self.control = table(
            stepping.CONTROL,
            1,
            fixed=simulation.timestep is not None,
            runge_kutta=simulation.integrator == "RK4",
            step=simulation.timestep or 1e-4,
            longest=medium_of(setup.scenario).longest_step,
            scale=min(1.0, 2 * setup.law.gains.tau**0.5),
            leg=setup.initial_leg,
        )[0]
        mujoco.mj_forward(model, data)

    def raise_on_failure(self) -> None:
        if failure := _FAILURES.get(int(self.control["status"])):
            raise NumericalError(failure)
        for kind in np.flatnonzero(self.data.warning.number):
            raise NumericalError(f"MuJoCo warned: {mujoco.mju_warningText(kind, self.data.warning[kind].lastinfo)}")


def simulate(setup: Setup) -> Iterator[Segments]:
    with quiet_mujoco():
        engine, batch = Engine(setup), empty_segments(len(setup.truth))
        duration, steps = setup.scenario.duration, 0
        while engine.data.time < duration:
            count = stepping.advance(engine.stepper, engine.control, duration, batch, 0)
            yield batch.first(count)
            engine.raise_on_failure()
            steps += count
            if steps > _STEP_BUDGET and not engine.control["fixed"]:
                raise NumericalError(f"the engine used up its budget of {_STEP_BUDGET:,} steps")
