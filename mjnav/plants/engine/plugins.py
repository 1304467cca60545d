"""The law and the drag as MuJoCo engine plugins.

Whenever MuJoCo makes or resets an mjData, a plugin reads the model with the same reader as `mjnav.load`, so it
sees every geom where the user put it. From then on only the compiled callbacks run.
"""

import contextvars
import functools
import re
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import mujoco
import numpy as np

from mjnav.errors import InputError, MjnavError
from mjnav.jit import Table
from mjnav.mjcf.scene.names import DEFERRED, DRAG_PLUGIN, LAW_PLUGIN, MAP, SETTING
from mjnav.mjcf.scene.reader import read_running_scene
from mjnav.plants.engine import memory, registry
from mjnav.plants.engine.callbacks import (
    ACTUATOR_STAGE,
    DRAG_CALLBACKS,
    LAW_CALLBACKS,
    PASSIVE_STAGE,
    drag_tables,
    law_tables,
)
from mjnav.plants.engine.ports import PLUGIN_STATE_SIZE, Ports
from mjnav.plants.engine.sensed import words_for
from mjnav.plants.engine.wiring import Wiring, ports_of, wiring_of
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup, prepare

_registration = threading.Lock()
_is_reading_a_scene = contextvars.ContextVar("is_reading_a_scene", default=False)
"""Measuring a vehicle makes an mjData of the scene that is being read. The plugins of that mjData stay off."""


class _Plugin(NamedTuple):
    """One of the two plugins, with the Python callbacks that MuJoCo calls outside stepping."""

    name: str
    capability: int
    tables: Callable[..., Any]
    callbacks: dict[str, Any]

    def nstate(self, model: int, instance: int) -> int:
        return PLUGIN_STATE_SIZE + (_sensed_words(model) if self.name == LAW_PLUGIN else 0)

    def init(self, model: int, data: int, instance: int) -> int:
        if self._load(model, data, instance, is_new=True):
            return 0
        registry.remove_data(data, instance)
        return -1

    def reset(self, model: int, state: int, plugin_data: int, instance: int) -> None:
        data = registry.data_of(state)
        if data:
            memory.plugin_state(model, data, instance)[:] = 0
            if not memory.has_name(model, DEFERRED):
                self._load(model, data, instance)

    def reload(self, model: int, data: int, instance: int) -> None:
        """Read the tables from another model. This happens during a run, so the plugin's state is kept."""
        state = memory.plugin_state(model, data, instance)
        kept = state.copy()
        self._load(model, data, instance)
        state[:] = kept

    def _load(self, model: int, data: int, instance: int, *, is_new: bool = False) -> bool:
        """Read the plugin's tables from the model, and return whether that worked.

        An exception must not cross MuJoCo's C frames, so an error in the scene becomes a MuJoCo warning.
        """
        is_nested = _is_reading_a_scene.get()
        _is_reading_a_scene.set(True)
        try:
            state = memory.plugin_state(model, data, instance)
            if is_new:
                registry.add_data(model, data, instance, state.ctypes.data)
            registry.set_tables(model, data, instance, None)
            if not (is_nested or memory.has_name(model, DEFERRED)):
                setup, wiring = _scene(memory.model_bytes(model))
                ports = ports_of(setup, wiring, memory.data_arrays(model, data))
                registry.set_tables(model, data, instance, self.tables(setup.private_copy(), ports, state))
        except BaseException as error:
            memory.warn(f"{self.name}: {error if isinstance(error, MjnavError) else repr(error)}")
            return False
        finally:
            _is_reading_a_scene.set(is_nested)
        return True


def _sensed_words(model: int) -> int:
    """Return an upper bound on the plugin state needed to record which obstacles each robot has detected.

    MuJoCo asks for this while it compiles, when the model has its names and bodies but no settings yet. So every geom
    counts as an obstacle unless it belongs to a robot or to a map's walls.
    """
    settings = memory.names_of(model, "text")
    may_set_range = (f"{SETTING}hardware", f"{SETTING}hardware.obstacle_range")
    if DEFERRED in settings or not any(name.endswith(may_set_range) for name in settings):
        return 0
    maps = {name.removesuffix(SETTING + MAP) + MAP for name in settings if name.endswith(SETTING + MAP)}
    bodies = memory.names_of(model, "body")
    is_robot = np.array([bool(re.search(r"robot\d+$", name)) for name in bodies])
    is_map = np.array([name in maps for name in bodies])
    geom_bodies, geom_types = memory.geom_bodies_and_types(model)
    is_wall = is_map[geom_bodies] & (geom_types == mujoco.mjtGeom.mjGEOM_BOX)
    obstacles = ~is_robot[geom_bodies] & ~is_wall
    return words_for(int(is_robot.sum()), int(obstacles.sum()))


_PLUGINS = {
    LAW_PLUGIN: _Plugin(LAW_PLUGIN, ACTUATOR_STAGE | PASSIVE_STAGE, law_tables, LAW_CALLBACKS),
    DRAG_PLUGIN: _Plugin(DRAG_PLUGIN, PASSIVE_STAGE, drag_tables, DRAG_CALLBACKS),
}


def _reload(model: int, data: int, instance: int) -> None:
    _PLUGINS[memory.plugin_name(model, instance)].reload(model, data, instance)


registry.on_another_model(_reload)


def register() -> None:
    with _registration:
        for plugin in _PLUGINS.values():
            if not memory.is_registered(plugin.name):  # registering a name twice ends the process
                callbacks = {"nstate": plugin.nstate, "init": plugin.init, "reset": plugin.reset}
                memory.register_plugin(plugin.name, plugin.capability, **callbacks, **plugin.callbacks)


@functools.lru_cache(maxsize=4)
def _scene(saved_model: bytes) -> tuple[Setup, Wiring]:
    model = mujoco.MjModel.from_binary_path("scene.mjb", {"scene.mjb": saved_model})
    scenario = Scenario(**read_running_scene(model) | {"force": None})
    if scenario.needs_twists:
        raise InputError('this scene has drive = "wheel_speeds", which a plugin cannot run: use a plain export')
    setup = prepare(scenario)
    if not setup.scenario.controller_kind.is_continuous:
        name = setup.scenario.controller.name
        raise InputError(f"this scene's controller is {name}, which a plugin cannot run: use a plain export")
    for sensor in setup.scenario.all_sensors:
        raise InputError(f"this scene has a {sensor.key}, which a plugin cannot run: use mjnav.run, or a plain export")
    return setup, wiring_of(model, setup.scenario)


def attach(
    setup: Setup, model: mujoco.MjModel, data: mujoco.MjData, ports: Ports, held: Table | None
) -> dict[str, Any]:
    """Give the plugins their tables directly, which is faster than reading them back from the model.

    The model must be marked as `DEFERRED`, so that its plugins have not read it themselves.

    `ports` must not keep `data` alive, because the registry holds them until `data` is freed.

    Returns:
        The tables of each plugin, by its name.
    """
    tables = {}
    for instance in range(model.nplugin):
        plugin = _PLUGINS[memory.plugin_name(model._address, instance)]
        state = memory.plugin_state(model._address, data._address, instance)
        tables[plugin.name] = plugin.tables(setup, ports, state, held, True)
    set_tables(model, data, tables)
    return tables


def set_tables(model: mujoco.MjModel, data: mujoco.MjData, tables: dict[str, Any]) -> None:
    """Give each plugin the tables under its name."""
    for instance in range(model.nplugin):
        name = memory.plugin_name(model._address, instance)
        registry.set_tables(model._address, data._address, instance, tables[name])
