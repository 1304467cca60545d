"""All that mjnav knows of MuJoCo's memory, and all of its pointer arithmetic.

Struct offsets are worked out from MuJoCo's own description of itself, checked against the bindings, and used
only from Python. Compiled code gets plain arrays, so no offset is ever baked into cached machine code.
"""

import ctypes
import functools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import mujoco
import numba
import numpy as np
from llvmlite import ir
from mujoco.introspect import ast_nodes, structs
from numba import types
from numba.extending import intrinsic

from mjnav.errors import SetupError
from mjnav.jit import Array, compiled

_Tables = TypeVar("_Tables")
_POINTER, _INT = ctypes.c_void_p, ctypes.c_int

# MuJoCo's C functions

_LIBRARY_PATH = next(
    str(path)
    for pattern in ("libmujoco.so.*", "libmujoco.*.dylib", "mujoco.dll")
    for folder in mujoco.__path__
    for path in Path(folder).glob(pattern)
)
_library = ctypes.CDLL(_LIBRARY_PATH)
_library.mjp_getPlugin.restype = _POINTER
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


def _immortal(value: Any) -> Any:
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
            setattr(plugin, slot, ctypes.cast(_immortal(_PYTHON_CALLBACKS[slot](callback)), _POINTER))
        else:
            setattr(plugin, slot, _immortal(callback).address)
    _library.mjp_registerPlugin(ctypes.byref(_immortal(plugin)))


# The shelf: where a compiled callback finds the tables of its (mjData, plugin instance).
#
# MuJoCo's own place for this, plugin_data, is overwritten when an MjData is unpickled. The shelf is keyed by
# the mjData's address instead, so nothing that is saved, copied or restored can hold a stale pointer.

_SLOTS = 1 << 16
_SHELF_SYMBOL = "mjnav_shelf"
_OWNER, _INSTANCE, _TABLES, _STATE = range(4)
_CELL_WORDS = 512

if llvm.address_of_symbol(_SHELF_SYMBOL) is None:  # else an earlier import of this module made it
    llvm.add_symbol(_SHELF_SYMBOL, _immortal(np.zeros((_SLOTS, 4), np.intp)).ctypes.data)
_shelf = doubles_at(llvm.address_of_symbol(_SHELF_SYMBOL), 4 * _SLOTS).view(np.intp).reshape(_SLOTS, 4)
_shelved: dict[int, Any] = {}
_shelf_lock = threading.Lock()


@intrinsic
def _the_shelf(_: Any) -> Any:
    """Found by its symbol, because its address differs from one process to the next."""
    kind = types.Array(types.intp, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, array = context.get_value_type(types.intp), context.make_array(kind)(context, builder)
        start = builder.module.globals.get(_SHELF_SYMBOL) or ir.GlobalVariable(builder.module, word, _SHELF_SYMBOL)
        shape, strides = ([word(n) for n in sizes] for sizes in (_shelf.shape, _shelf.strides))
        context.populate_array(array, data=start, shape=shape, strides=strides, itemsize=word(8), meminfo=None)
        return array._getvalue()

    return kind(), generate


@intrinsic
def _write(_: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tables = builder.load(arguments[1])
        assert context.get_abi_sizeof(tables.type) <= 8 * _CELL_WORDS
        builder.store(tables, builder.inttoptr(arguments[0], arguments[1].type))
        return context.get_dummy_value()

    return types.void(address, value), generate


def reader_of(example: _Tables) -> Callable[[int], _Tables]:
    """A function, for compiled code, that reads shelved tables of the same type as `example`."""
    kind = numba.typeof(example)

    @intrinsic
    def read(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind))

        return kind(address), generate

    return read


@compiled
def _pin(address: int, tables: Any) -> None:
    _write(address, tables)


@compiled
def _find(shelf: Array, data: int, instance: int, owner: int) -> int:
    """The first slot, from the home of (data, instance) on, that `owner` has for it. Owner 0 finds a free one."""
    home = (data >> 4) * 40503 + instance
    for probe in range(_SLOTS):
        slot = (home + probe) % _SLOTS
        if shelf[slot, _OWNER] == owner and (owner == 0 or shelf[slot, _INSTANCE] == instance):
            return slot
    return -1


def shelve(data: int, instance: int, tables: Any | None, *, state: int | None = None) -> None:
    """Keep `tables`, a named tuple of arrays, until the mjData is freed. None turns the plugin off.

    The first call for an instance gives the address of its plugin `state`, for `owner_of`.
    """
    cell = np.empty(_CELL_WORDS, np.intp)
    if tables is not None:
        _pin(cell.ctypes.data, tables)
    with _shelf_lock:
        held = np.fromiter(_shelved, int)
        for freed in held[_shelf[held, _OWNER] == 0]:
            del _shelved[freed]
        slot = _find(_shelf, data, instance, data if state is None else 0)
        if slot < 0:
            raise SetupError(f"more than {_SLOTS // 2:,} MjData objects with mjnav's plugins exist: free some")
        _shelf[slot, _INSTANCE], _shelf[slot, _TABLES] = instance, 0 if tables is None else cell.ctypes.data
        _shelf[slot, _STATE] = state or _shelf[slot, _STATE]
        _shelf[slot, _OWNER], _shelved[slot] = data, (cell, tables)


def owner_of(state: int) -> int:
    """The mjData that a plugin's state belongs to, which MuJoCo does not tell the reset callback."""
    with _shelf_lock:
        rows = _shelf[np.fromiter(_shelved, int)]
    return int(rows[rows[:, _STATE] == state, _OWNER].max(initial=0))


def state_address(model: int, data: int, instance: int) -> int:
    model_layout, data_layout = _layouts()
    start = (_INT * (instance + 1)).from_address(model_layout.from_address(model).plugin_stateadr)[instance]
    return data_layout.from_address(data).plugin_state + 8 * start


@compiled
def shelved(data: int, instance: int) -> int:
    """The address to hand to a reader, or 0 if there are no tables."""
    shelf = _the_shelf()
    slot = _find(shelf, data, instance, data)
    return shelf[slot, _TABLES] if slot >= 0 else 0


@compiled
def unshelve(data: int, instance: int) -> None:
    shelf = _the_shelf()
    slot = _find(shelf, data, instance, data)
    if slot >= 0:
        shelf[slot, _OWNER] = 0
