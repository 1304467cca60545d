"""Where a compiled callback finds the tables of its (mjData, plugin instance).

MuJoCo's own place for this, plugin_data, is overwritten when an MjData is unpickled. The shelf is keyed by the
mjData's address instead, so nothing that is saved, copied or restored can hold a stale pointer.
"""

import ctypes
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mjnav.errors import SetupError
from mjnav.jit import Array, compiled
from mjnav.plants.engine.memory import doubles_at, immortal

_Tables = TypeVar("_Tables")
_SLOTS = 1 << 16
_SHELF_SYMBOL = "mjnav_shelf"
_OWNER, _INSTANCE, _TABLES, _STATE, _MODEL = range(5)
_CELL_WORDS = 512

if llvm.address_of_symbol(_SHELF_SYMBOL) is None:  # else an earlier import of this module made it
    llvm.add_symbol(_SHELF_SYMBOL, immortal(np.zeros((_SLOTS, 5), np.intp)).ctypes.data)
_shelf = doubles_at(llvm.address_of_symbol(_SHELF_SYMBOL), 5 * _SLOTS).view(np.intp).reshape(_SLOTS, 5)
_shelved: dict[int, Any] = {}
_shelf_lock = threading.Lock()
_RELOAD_SYMBOL = "mjnav_reload"
_reload = types.ExternalFunction(_RELOAD_SYMBOL, types.void(types.intp, types.intp, types.intp))
_reloaders: list[Callable[[int, int, int], None]] = []


def on_another_model(reload: Callable[[int, int, int], None]) -> None:
    """`reload(model, data, instance)` is called when an mjData is stepped with a model that it was not made from."""
    _reloaders[:] = [reload]


_call_reloader = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 3)(lambda *arguments: _reloaders[0](*arguments))
llvm.add_symbol(_RELOAD_SYMBOL, ctypes.cast(immortal(_call_reloader), ctypes.c_void_p).value)


@intrinsic
def _the_shelf(_: Any) -> Any:
    """Found by its symbol, because its address differs from one process to the next."""
    kind = types.Array(types.intp, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, array = context.get_value_type(types.intp), context.make_array(kind)(context, builder)
        start = builder.module.globals.get(_SHELF_SYMBOL) or ir.GlobalVariable(builder.module, word, _SHELF_SYMBOL)
        shape, strides = ([word(n) for n in sizes] for sizes in ((_SLOTS, 5), (5 * 8, 8)))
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


def shelve(model: int, data: int, instance: int, tables: Any | None, *, state: int | None = None) -> None:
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
        _shelf[slot, _STATE], _shelf[slot, _MODEL] = state or _shelf[slot, _STATE], model
        _shelf[slot, _OWNER], _shelved[slot] = data, (cell, tables)


def owner_of(state: int) -> int:
    """The mjData that a plugin's state belongs to, which MuJoCo does not tell the reset callback."""
    with _shelf_lock:
        rows = _shelf[np.fromiter(_shelved, int)]
    return int(rows[rows[:, _STATE] == state, _OWNER].max(initial=0))


@compiled
def shelved(model: int, data: int, instance: int) -> int:
    """The address to hand to a reader, or 0 if there are no tables. Those of another model are replaced first."""
    shelf = _the_shelf()
    slot = _find(shelf, data, instance, data)
    if slot >= 0 and shelf[slot, _MODEL] != model:
        _reload(model, data, instance)
    return shelf[slot, _TABLES] if slot >= 0 else 0


@compiled
def unshelve(data: int, instance: int) -> None:
    shelf = _the_shelf()
    slot = _find(shelf, data, instance, data)
    if slot >= 0:
        shelf[slot, _OWNER] = 0
