"""All that mjnav knows of MuJoCo's memory.

Struct offsets are worked out from MuJoCo's own description of itself, checked against the bindings, and used
only from Python. Compiled code gets plain arrays, so no offset is ever baked into cached machine code.
"""

import ctypes
import functools
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import mujoco
import numpy as np
from mujoco.introspect import ast_nodes, structs
from numba import types

from mjnav.errors import SetupError
from mjnav.jit import Array

_POINTER, _INT = ctypes.c_void_p, ctypes.c_int

# MuJoCo's C functions

_LIBRARY_PATH = next(
    str(path)
    for pattern in ("libmujoco.so.*", "libmujoco.*.dylib", "mujoco.dll")
    for folder in mujoco.__path__
    for path in Path(folder).glob(pattern)
)
_library = ctypes.CDLL(_LIBRARY_PATH)
_library.mjp_getPlugin.restype = _library.mjp_getPluginAtSlot.restype = _POINTER
_library.mj_sizeModel.restype = ctypes.c_int64
llvm.load_library_permanently(_LIBRARY_PATH)

# Called by name: a ctypes pointer would turn Numba's disk cache off.
mj_forward = types.ExternalFunction("mj_forward", types.void(types.intp, types.intp))
mj_forwardSkip = types.ExternalFunction("mj_forwardSkip", types.void(types.intp, types.intp, types.intc, types.intc))
mj_step = types.ExternalFunction("mj_step", types.void(types.intp, types.intp))
mj_RungeKutta = types.ExternalFunction("mj_RungeKutta", types.void(types.intp, types.intp, types.intc))


def warn(message: str) -> None:
    _library.mju_warning(b"%s", message.encode())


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
    "actuator_force": "nout",
    "qfrc_actuator": "nv",
    "qfrc_passive": "nv",
}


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
    """mjModel and mjData as ctypes structs, refused unless they agree with the bindings."""
    try:
        layouts = _c_type(structs.STRUCTS["mjModel"]), _c_type(structs.STRUCTS["mjData"])
        agree = _agree_with_bindings(*layouts) and _plugin_struct_agrees()
    except (KeyError, AttributeError):
        agree = False
    if not agree:
        raise SetupError(
            f"MuJoCo {mujoco.__version__} lays out its memory in a way that mjnav does not know. "
            "Install a tested release: pip install 'mujoco>=4.2,<4.3'"
        )
    return layouts


def _agree_with_bindings(model_layout: Any, data_layout: Any) -> bool:
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option timestep="0.125"/><worldbody><body><joint name="j"/><geom size="1"/></body></worldbody>'
        '<actuator><general joint="j" dyntype="integrator"/></actuator></mujoco>'
    )
    data = mujoco.MjData(model)
    data.time = 0.375
    raw_model, raw_data = model_layout.from_address(model._address), data_layout.from_address(data._address)
    # The plugins' arrays are empty here, and are pinned down by the checked ones on either side of them.
    return (
        (raw_model.opt.timestep, raw_data.time) == (0.125, 0.375)
        and all(getattr(raw_model, size) == getattr(model, size) for size in ("nnames", *_DATA_ARRAYS.values()))
        and all(getattr(raw_data, name) == getattr(data, name).ctypes.data for name in _DATA_ARRAYS)
        and raw_model.name_bodyadr == model.name_bodyadr.ctypes.data
    )


def doubles_at(address: int, count: int) -> Array:
    return np.ctypeslib.as_array((ctypes.c_double * count).from_address(address)) if count else np.empty(0)


def data_arrays(model: int, data: int) -> dict[str, Array]:
    """Views of an mjData's arrays, valid as long as it lives. `time` and `timestep` are arrays of one."""
    model_layout, data_layout = _layouts()
    raw_model, raw_data = model_layout.from_address(model), data_layout.from_address(data)
    arrays = {name: doubles_at(getattr(raw_data, name), getattr(raw_model, n)) for name, n in _DATA_ARRAYS.items()}
    timestep = model + model_layout.opt.offset + type(raw_model.opt).timestep.offset
    return arrays | {"time": doubles_at(data + data_layout.time.offset, 1), "timestep": doubles_at(timestep, 1)}


def state_address(model: int, data: int, instance: int) -> int:
    model_layout, data_layout = _layouts()
    start = (_INT * (instance + 1)).from_address(model_layout.from_address(model).plugin_stateadr)[instance]
    return data_layout.from_address(data).plugin_state + 8 * start


def plugin_name(model: int, instance: int) -> str:
    slot = (_INT * (instance + 1)).from_address(_layouts()[0].from_address(model).plugin)[instance]
    return str(_Plugin.from_address(_library.mjp_getPluginAtSlot(slot)).name.decode())


def has_name(model: int, name: str) -> bool:
    raw = _layouts()[0].from_address(model)
    return b"\0" + name.encode() + b"\0" in ctypes.string_at(raw.names, raw.nnames)


def model_bytes(model: int) -> bytes:
    """An mjModel as the content of an MJB file."""
    size = _library.mj_sizeModel(_POINTER(model))
    buffer = ctypes.create_string_buffer(size)
    _library.mj_saveModel(_POINTER(model), None, buffer, ctypes.c_int64(size))
    return buffer.raw


# Plugin registration


class _Plugin(ctypes.Structure):
    """mjpPlugin, which MuJoCo's description of itself leaves out. See mjplugin.h."""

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
    """mjp_defaultPlugin clears exactly one mjpPlugin, which gives away its size."""
    size = ctypes.sizeof(_Plugin)
    buffer = ctypes.create_string_buffer(b"\xff" * 4 * size)
    _library.mjp_defaultPlugin(buffer)
    return buffer.raw[: size + 1] == bytes(size) + b"\xff"


def immortal(value: Any) -> Any:
    """MuJoCo calls into a plugin whenever it frees an mjData, even while Python is shutting down."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))
    return value


def is_registered(name: str) -> bool:
    return bool(_library.mjp_getPlugin(name.encode(), None))


def register_plugin(name: str, capability: int, **callbacks: Any) -> None:
    """`nstate`, `init` and `reset` are Python functions, and the rest compiled callbacks."""
    _layouts()
    plugin = _Plugin(name=name.encode(), capabilityflags=capability)
    for slot, callback in callbacks.items():
        if slot in _PYTHON_CALLBACKS:
            setattr(plugin, slot, ctypes.cast(immortal(_PYTHON_CALLBACKS[slot](callback)), _POINTER))
        else:
            setattr(plugin, slot, immortal(callback).address)
    _library.mjp_registerPlugin(ctypes.byref(immortal(plugin)))
