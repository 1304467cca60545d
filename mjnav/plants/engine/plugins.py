"""The law and the drag as MuJoCo engine plugins.

Whenever MuJoCo makes or resets an mjData, a plugin reads the model with the same reader as `mjnav.load`, so it
sees every geom where the user put it. From then on only the compiled callbacks run.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import mujoco

from mjnav.errors import InputError, MjnavError
from mjnav.jit import Table
from mjnav.mjcf.scene.names import DEFERRED, DRAG_PLUGIN, LAW_PLUGIN
from mjnav.mjcf.scene.reader import read_model
from mjnav.plants.engine import memory, shelf
from mjnav.plants.engine.callbacks import DRAG_CALLBACKS, LAW_CALLBACKS, drag_tables, law_tables
from mjnav.plants.engine.ports import PLUGIN_STATE_SIZE, Ports
from mjnav.plants.engine.wiring import Wiring, wiring_of
from mjnav.plants.multirotor import autopilot_of
from mjnav.scenario.model import LAWS, Scenario
from mjnav.scenario.setup import Setup, prepare

_registration = threading.Lock()


class _Plugin(NamedTuple):
    name: str
    capability: int
    tables: Callable[..., Any]
    callbacks: dict[str, Any]

    def init(self, model: int, data: int, instance: int) -> int:
        state = memory.state_address(model, data, instance)
        return 0 if self._load(model, data, instance, state, first=True) else -1

    def reset(self, model: int, state: int, plugin_data: int, instance: int) -> None:
        memory.doubles_at(state, PLUGIN_STATE_SIZE)[:] = 0
        if not memory.has_name(model, DEFERRED) and (data := shelf.owner_of(state)):
            self._load(model, data, instance, state, first=False)

    def reload(self, model: int, data: int, instance: int) -> None:
        """In mid-run, so the plugin's state is kept."""
        state = memory.doubles_at(memory.state_address(model, data, instance), PLUGIN_STATE_SIZE)
        kept = state.copy()
        self._load(model, data, instance, state.ctypes.data, first=False)
        state[:] = kept

    def _load(self, model: int, data: int, instance: int, state: int, *, first: bool) -> bool:
        """An exception must not cross MuJoCo's C frames, so a bad scene becomes a MuJoCo warning."""
        try:
            shelf.shelve(model, data, instance, None, state=state if first else None)
            if not memory.has_name(model, DEFERRED):
                setup, wiring = _scene(memory.model_bytes(model))
                setup, ports = setup.private_copy(), ports_of(setup, wiring, model, data)
                tables = self.tables(setup, ports, memory.doubles_at(state, PLUGIN_STATE_SIZE))
                shelf.shelve(model, data, instance, tables)
        except BaseException as error:
            memory.warn(f"{self.name}: {error if isinstance(error, MjnavError) else repr(error)}")
            if first:
                shelf.unshelve(data, instance)
            return False
        return True


_BITS = mujoco.mjtPluginCapabilityBit
_PLUGINS = {
    LAW_PLUGIN: _Plugin(LAW_PLUGIN, int(_BITS.mjPLUGIN_ACTUATOR), law_tables, LAW_CALLBACKS),
    DRAG_PLUGIN: _Plugin(DRAG_PLUGIN, int(_BITS.mjPLUGIN_PASSIVE), drag_tables, DRAG_CALLBACKS),
}
shelf.on_another_model(lambda model, data, at: _PLUGINS[memory.plugin_name(model, at)].reload(model, data, at))


def register_plugins() -> None:
    """Let MuJoCo load and step exported scenes in this process. Calling it again does nothing."""
    with _registration:
        for plugin in _PLUGINS.values():
            if not memory.is_registered(plugin.name):  # registering a name twice ends the process
                callbacks = {"nstate": lambda *_: PLUGIN_STATE_SIZE, "init": plugin.init, "reset": plugin.reset}
                memory.register_plugin(plugin.name, plugin.capability, **callbacks, **plugin.callbacks)


@functools.lru_cache(maxsize=4)
def _scene(saved_model: bytes) -> tuple[Setup, Wiring]:
    model = mujoco.MjModel.from_binary_path("scene.mjb", {"scene.mjb": saved_model})
    setup = prepare(Scenario(**read_model(model)))
    if (name := setup.scenario.controller.name) not in LAWS:
        raise InputError(f"this scene's controller is {name}, which a plugin cannot run: use a plain export")
    return setup, wiring_of(model, setup.scenario)


def ports_of(setup: Setup, wiring: Wiring, model: int, data: int) -> Ports:
    scenario = setup.scenario
    autopilot = autopilot_of(setup.vehicle, scenario.gravity[-1])
    return Ports(scenario.dimension, scenario.hardware.lag > 0, autopilot, *wiring, **memory.data_arrays(model, data))


def attach(setup: Setup, model: mujoco.MjModel, data: mujoco.MjData, ports: Ports, held: Table | None) -> None:
    """Hand the plugins of a deferred model their tables, which saves reading back what is already known."""
    supervised = held is not None or setup.scenario.simulation.timestep is None
    for instance in range(model.nplugin):
        plugin = _PLUGINS[memory.plugin_name(model._address, instance)]
        # By address, because a view of `data` on the shelf would keep it alive for ever.
        state = memory.doubles_at(memory.state_address(model._address, data._address, instance), PLUGIN_STATE_SIZE)
        shelf.shelve(model._address, data._address, instance, plugin.tables(setup, ports, state, held, supervised))
