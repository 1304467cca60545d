"""Direct access to MuJoCo's C functions and structs. No other module depends on their layout.

Struct offsets are computed from `mujoco.introspect`, checked against the bindings, and used
only from Python. Compiled code gets plain arrays, so no offset is ever baked into cached machine code.

An argument `model: int` or `data: int` is the address of an mjModel or an mjData.
"""

import contextlib
import ctypes
import functools
import sys
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
import mujoco
import numpy as np
from numba import types

from mjnav.jit import Array
from mjnav.support.mujoco_version import refuse_old_mujoco, unsupported

refuse_old_mujoco()

from mujoco.introspect import ast_nodes, structs  # noqa: E402 (an old MuJoCo has none)

_POINTER = ctypes.c_void_p
_INT = ctypes.c_int
_SIZE = ctypes.c_int64

# MuJoCo's C functions

# This must be the same library that the bindings loaded. Windows finds a loaded library by its name. Elsewhere,
# looking up a symbol in the bindings also searches the libraries that they link to.
_library = ctypes.CDLL("mujoco.dll" if sys.platform == "win32" else mujoco._functions.__file__)


def _declare_for_python(name: str, result: Any, *arguments: Any) -> Any:
    function = _library[name]
    function.restype = result
    function.argtypes = arguments
    return function


def _declare_for_compiled_code(name: str, *arguments: Any) -> Any:
    """Declare a C function by its symbol. Calling it through a ctypes pointer would disable Numba's disk cache."""
    llvm.add_symbol(name, ctypes.cast(_library[name], _POINTER).value)
    return types.ExternalFunction(name, types.void(*arguments))


_mj_sizeModel = _declare_for_python("mj_sizeModel", _SIZE, _POINTER)
_mj_saveModel = _declare_for_python("mj_saveModel", None, _POINTER, ctypes.c_char_p, _POINTER, _SIZE)
_mjp_defaultPlugin = _declare_for_python("mjp_defaultPlugin", None, _POINTER)
_mjp_registerPlugin = _declare_for_python("mjp_registerPlugin", _INT, _POINTER)
_mjp_getPlugin = _declare_for_python("mjp_getPlugin", _POINTER, ctypes.c_char_p, _POINTER)
_mjp_getPluginAtSlot = _declare_for_python("mjp_getPluginAtSlot", _POINTER, _INT)
# It is variadic. Declaring only its fixed argument tells ctypes so, which matters on Apple Silicon.
_mju_warning = _declare_for_python("mju_warning", None, ctypes.c_char_p)

mj_forward = _declare_for_compiled_code("mj_forward", types.intp, types.intp)
mj_forwardSkip = _declare_for_compiled_code("mj_forwardSkip", types.intp, types.intp, types.intc, types.intc)
mj_step = _declare_for_compiled_code("mj_step", types.intp, types.intp)
mj_RungeKutta = _declare_for_compiled_code("mj_RungeKutta", types.intp, types.intp, types.intc)


def warn(message: str) -> None:
    _mju_warning(b"%s", message.encode())


@contextlib.contextmanager
def without_timers() -> Iterator[None]:
    """Within the block, MuJoCo does not time the stages of a step. Reading the clock is a quarter of a run.

    The Python bindings install that clock, and their `set_mjcb_time(None)` does not remove it.
    """
    callback = _POINTER.in_dll(_library, "mjcb_time")
    clock = callback.value
    callback.value = None
    try:
        yield
    finally:
        callback.value = callback.value or clock  # Another may have been installed meanwhile.


# MuJoCo's structs

_SCALARS = {
    "int": _INT,
    "float": ctypes.c_float,
    "mjtNum": ctypes.c_double,
    "mjtBool": ctypes.c_bool,
    "mjtSize": ctypes.c_int64,
    "uint64_t": ctypes.c_uint64,
    "size_t": ctypes.c_size_t,
    "uintptr_t": ctypes.c_size_t,
}
_DATA_ARRAYS = {
    "qpos": "nq",
    "qvel": "nv",
    "qacc": "nv",
    "qacc_warmstart": "nv",
    "act": "na",
    "act_dot": "na",
    "ctrl": "nu",
    "actuator_force": "nout",
    "qfrc_actuator": "nv",
    "qfrc_passive": "nv",
}
"""The arrays of mjData that compiled code uses, each with the field of mjModel that gives its length."""


def _c_type(node: Any) -> Any:
    if isinstance(node, ast_nodes.PointerType):
        return _POINTER
    if isinstance(node, ast_nodes.ArrayType):
        return _c_type(node.inner_type) * int(np.prod(node.extents))
    if isinstance(node, ast_nodes.ValueType):
        return _SCALARS.get(node.name) or _c_type(structs.STRUCTS[node.name])
    return type("Struct", (ctypes.Structure,), {"_fields_": [(f.name, _c_type(f.type)) for f in node.fields]})


@functools.cache
def _layouts() -> tuple[Any, Any]:
    """Return mjModel and mjData as ctypes structs, or raise an error if they disagree with the bindings."""
    try:
        layouts = _c_type(structs.STRUCTS["mjModel"]), _c_type(structs.STRUCTS["mjData"])
        agree = _agree_with_bindings(*layouts) and _plugin_struct_agrees()
    except (KeyError, AttributeError):
        agree = False
    if not agree:
        raise unsupported("lays out its memory in a way that mjnav does not know")
    return layouts


def _agree_with_bindings(model_layout: Any, data_layout: Any) -> bool:
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option timestep="0.125"/><worldbody><body><joint name="j"/><geom size="1"/></body>'
        '<body mocap="true"/></worldbody>'
        '<actuator><general joint="j" dyntype="integrator"/></actuator></mujoco>'
    )
    data = mujoco.MjData(model)
    data.time = 0.375
    raw_model = model_layout.from_address(model._address)
    raw_data = data_layout.from_address(data._address)
    # The plugins' arrays are empty here, but the checked arrays on either side of them fix their offsets.
    return (
        (raw_model.opt.timestep, raw_data.time) == (0.125, 0.375)
        and all(
            getattr(raw_model, size) == getattr(model, size) for size in ("nnames", "nmocap", *_DATA_ARRAYS.values())
        )
        and all(getattr(raw_data, name) == getattr(data, name).ctypes.data for name in ("mocap_pos", *_DATA_ARRAYS))
        and raw_model.name_bodyadr == model.name_bodyadr.ctypes.data
    )


def _raw_model(model: int) -> Any:
    return _layouts()[0].from_address(model)


def _raw_data(data: int) -> Any:
    return _layouts()[1].from_address(data)


def _array_at(address: int, count: int, kind: Any = ctypes.c_double, owner: object = None) -> Array:
    if not count:
        return np.empty(0, kind)
    block = (kind * count).from_address(address)
    block.owner = owner
    return np.ctypeslib.as_array(block)


def data_arrays(model: int, data: int, owner: mujoco.MjData | None = None) -> dict[str, Array]:
    """Return views of an mjData's arrays. `time` and `timestep` are arrays of length 1.

    The views keep `owner` and its model alive. Views without an owner may only be given to `registry.py`, which stops
    using them when the mjData is freed.
    """
    raw_model = _raw_model(model)
    raw_data = _raw_data(data)
    addresses_and_sizes = {
        name: (getattr(raw_data, name), getattr(raw_model, size)) for name, size in _DATA_ARRAYS.items()
    }
    addresses_and_sizes["mocap_pos"] = (raw_data.mocap_pos, 3 * raw_model.nmocap)
    addresses_and_sizes["time"] = (data + type(raw_data).time.offset, 1)
    addresses_and_sizes["timestep"] = (ctypes.addressof(raw_model.opt) + type(raw_model.opt).timestep.offset, 1)
    return {name: _array_at(address, count, owner=owner) for name, (address, count) in addresses_and_sizes.items()}


def plugin_state(model: int, data: int, instance: int) -> Array:
    """Return a view of one plugin instance's state. The view does not keep the mjData alive."""
    raw = _raw_model(model)
    state = _array_at(_raw_data(data).plugin_state, raw.npluginstate)
    start = _array_at(raw.plugin_stateadr, raw.nplugin, _INT)[instance]
    size = _array_at(raw.plugin_statenum, raw.nplugin, _INT)[instance]
    return state[start : start + size]


def plugin_name(model: int, instance: int) -> str:
    raw = _raw_model(model)
    slot = int(_array_at(raw.plugin, raw.nplugin, _INT)[instance])
    return str(_PluginStruct.from_address(_mjp_getPluginAtSlot(slot)).name.decode())


def has_name(model: int, name: str) -> bool:
    raw = _raw_model(model)
    return b"\0" + name.encode() + b"\0" in ctypes.string_at(raw.names, raw.nnames)


def names_of(model: int, kind: str) -> list[str]:
    """Return the name of each element of one kind, such as "body" or "text"."""
    raw = _raw_model(model)
    starts = _array_at(getattr(raw, f"name_{kind}adr"), getattr(raw, f"n{kind}"), _INT)
    return [ctypes.string_at(raw.names + start).decode(errors="replace") for start in starts.tolist()]


def geom_bodies_and_types(model: int) -> tuple[Array, Array]:
    raw = _raw_model(model)
    return _array_at(raw.geom_bodyid, raw.ngeom, _INT).copy(), _array_at(raw.geom_type, raw.ngeom, _INT).copy()


def model_blocks(model: int) -> tuple[Array, Array]:
    """Return views of all of an mjModel's bytes: its struct, and the buffer that the struct points into."""
    raw = _raw_model(model)
    return _array_at(model, ctypes.sizeof(raw), ctypes.c_byte), _array_at(raw.buffer, raw.nbuffer, ctypes.c_byte)


def model_bytes(model: int) -> bytes:
    """Serialise an mjModel in the MJB format."""
    size = _mj_sizeModel(model)
    buffer = ctypes.create_string_buffer(size)
    _mj_saveModel(model, None, buffer, size)
    return buffer.raw


# Plugin registration


class _PluginStruct(ctypes.Structure):
    """mjpPlugin, which `mujoco.introspect` does not describe. See mjplugin.h."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("nattribute", _INT),
        ("attributes", _POINTER),
        ("capabilityflags", _INT),
        ("needstage", _INT),
        *((name, _POINTER) for name in ("nstate", "nsensordata", "init", "destroy", "copy", "reset", "compute")),
        *((name, _POINTER) for name in ("advance", "visualize", "actuator_act_dot")),
        ("sdf_callbacks", _POINTER * 5),
    )


_PYTHON_CALLBACKS = {
    "nstate": ctypes.CFUNCTYPE(_INT, _POINTER, _INT),
    "init": ctypes.CFUNCTYPE(_INT, _POINTER, _POINTER, _INT),
    "reset": ctypes.CFUNCTYPE(None, _POINTER, _POINTER, _POINTER, _INT),
}


def _plugin_struct_agrees() -> bool:
    """Check the size of mjpPlugin, by counting the bytes that mjp_defaultPlugin clears."""
    size = ctypes.sizeof(_PluginStruct)
    buffer = ctypes.create_string_buffer(b"\xff" * 4 * size)
    _mjp_defaultPlugin(buffer)
    return buffer.raw[: size + 1] == bytes(size) + b"\xff"


def immortal(value: Any) -> Any:
    """Keep an object alive for ever. MuJoCo calls a plugin whenever it frees an mjData, even as Python shuts down."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))
    return value


def is_registered(name: str) -> bool:
    return bool(_mjp_getPlugin(name.encode(), None))


def register_plugin(name: str, capability: int, **callbacks: Any) -> None:
    """Register a plugin with MuJoCo. `nstate`, `init` and `reset` are Python functions; the others are compiled."""
    _layouts()
    plugin = _PluginStruct(name=name.encode(), capabilityflags=capability)
    for slot, callback in callbacks.items():
        if slot in _PYTHON_CALLBACKS:
            setattr(plugin, slot, ctypes.cast(immortal(_PYTHON_CALLBACKS[slot](callback)), _POINTER))
        else:
            setattr(plugin, slot, immortal(callback).address)
    _mjp_registerPlugin(ctypes.byref(immortal(plugin)))
