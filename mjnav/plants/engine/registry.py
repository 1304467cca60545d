"""A hash table from (mjData, plugin instance) to the data tables that the compiled callbacks read.

MuJoCo's own place for this, plugin_data, is overwritten when an MjData is unpickled. The registry is keyed by the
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
from mjnav.jit import Array, Row, Table, compiled
from mjnav.jit.closures import as_struct
from mjnav.plants.engine.memory import immortal, model_blocks

_Tables = TypeVar("_Tables")
_SLOTS = 1 << 16
_ENTRIES_SYMBOL = "mjnav_registry"
_RELOAD_SYMBOL = "mjnav_reload"

_ENTRY = np.dtype(
    [
        ("data", np.intp),  # zero in a free slot
        ("instance", np.intp),
        ("state", np.intp),  # the instance's part of plugin_state
        ("own_model", np.intp),  # the model that the mjData was made from, which outlives the mjData
        ("model", np.intp),  # the model that the tables were read from
        ("tables", np.intp),  # zero while the plugin is off
        # Any other model may be freed and its address reused, so its memory is compared with a saved copy.
        ("blocks", np.intp, 2),
        ("copies", np.intp, 2),
        ("sizes", np.intp, 2),
    ]
)

if llvm.address_of_symbol(_ENTRIES_SYMBOL) is None:  # else an earlier import of this module made it
    llvm.add_symbol(_ENTRIES_SYMBOL, immortal(np.zeros(_SLOTS, _ENTRY)).ctypes.data)
_block = (ctypes.c_byte * (_SLOTS * _ENTRY.itemsize)).from_address(llvm.address_of_symbol(_ENTRIES_SYMBOL))
_entries = np.ctypeslib.as_array(_block).view(_ENTRY)
_kept: dict[int, Any] = immortal(globals().get("_kept", {}))
"""For each slot, the objects that its addresses point into. Like the entries, they outlast a reload of this module."""
_lock = threading.Lock()

_memcmp = types.ExternalFunction("memcmp", types.intc(types.intp, types.intp, types.intp))
_reload = types.ExternalFunction(_RELOAD_SYMBOL, types.void(types.intp, types.intp, types.intp))
_reloaders: list[Callable[[int, int, int], None]] = []
_call_reloader = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 3)(lambda *arguments: _reloaders[0](*arguments))
llvm.add_symbol(_RELOAD_SYMBOL, ctypes.cast(immortal(_call_reloader), ctypes.c_void_p).value)


def on_another_model(reload: Callable[[int, int, int], None]) -> None:
    """Set `reload(model, data, instance)`, which is called when an mjData is stepped with a different model."""
    _reloaders[:] = [reload]


@intrinsic
def _entries_by_symbol(_: Any) -> Any:
    """Return the hash table in compiled code. It is found by symbol, because its address differs between processes."""
    kind = types.Array(numba.from_dtype(_ENTRY), 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(types.intp)
        array = context.make_array(kind)(context, builder)
        start = builder.module.globals.get(_ENTRIES_SYMBOL) or ir.GlobalVariable(builder.module, word, _ENTRIES_SYMBOL)
        size = word(_ENTRY.itemsize)
        data = builder.bitcast(start, array.data.type)
        context.populate_array(array, data=data, shape=[word(_SLOTS)], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(), generate


def reader_of(example: _Tables) -> Callable[[int], _Tables]:
    """Return a function for compiled code that reads stored tables of the same type as `example`."""
    kind = numba.typeof(example)

    @intrinsic
    def read(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind))

        return kind(address), generate

    return read


@compiled
def _find(entries: Table, data: int, instance: int, free: bool) -> int:
    """Return the slot of (data, instance), or with `free` the slot that it should take. Return -1 if there is none."""
    home = (data >> 4) * 40503 + instance
    for probe in range(_SLOTS):
        slot = (home + probe) % _SLOTS
        entry = entries[slot]
        if free and entry.data == 0:
            return slot
        if not free and entry.data == data and entry.instance == instance:
            return slot
    return -1


def _taken_slots() -> Array:
    return np.fromiter(_kept, int)


def add_data(model: int, data: int, instance: int, state: int) -> None:
    """Add a new mjData, with its plugin off. `state` is the address of the instance's state."""
    with _lock:
        slots = _taken_slots()
        taken = _entries[slots]
        # MuJoCo frees an mjData without telling its plugins if one of them refuses it.
        replaced = (taken["state"] == state) | (taken["data"] == data) & (taken["instance"] == instance)
        _entries["data"][slots[replaced]] = 0
        for freed in slots[replaced | (taken["data"] == 0)]:
            del _kept[freed]
        slot = _find(_entries, data, instance, True)
        if slot < 0:
            raise SetupError(f"more than {_SLOTS // 2:,} MjData objects with mjnav's plugins exist: free some")
        _kept[slot] = None
        entry = _entries[slot]
        entry["instance"] = instance
        entry["state"] = state
        entry["own_model"] = entry["model"] = model
        entry["tables"] = 0
        entry["data"] = data


def set_tables(model: int, data: int, instance: int, tables: Any | None) -> None:
    """Keep `tables`, a named tuple of arrays, until the mjData is freed. None turns the plugin off."""
    cell = None if tables is None else as_struct(tables)
    with _lock:
        slot = _find(_entries, data, instance, False)
        assert slot >= 0, "the mjData was never added"
        entry = _entries[slot]
        copies = []
        if model != entry["own_model"]:
            blocks = model_blocks(model)
            copies = [block.copy() for block in blocks]
            entry["blocks"] = [block.ctypes.data for block in blocks]
            entry["copies"] = [block.ctypes.data for block in copies]
            entry["sizes"] = [block.nbytes for block in blocks]
        entry["model"] = model
        entry["tables"] = 0 if cell is None else cell.ctypes.data
        _kept[slot] = (cell, copies)


def data_of(state: int) -> int:
    """Return the mjData that owns a plugin state, or 0. MuJoCo does not pass the mjData to the reset callback."""
    with _lock:
        taken = _entries[_taken_slots()]
    return int(taken["data"][taken["state"] == state].max(initial=0))


@compiled
def _was_read_from(entry: Row, model: int) -> bool:
    if model != entry.model:
        return False
    if model != entry.own_model:
        # The struct comes first and points to the buffer, so a buffer that has been freed is never read.
        for block in range(len(entry.blocks)):
            if _memcmp(entry.blocks[block], entry.copies[block], entry.sizes[block]):
                return False
    return True


@compiled
def look_up(model: int, data: int, instance: int) -> int:
    """Return the address of the tables, or 0 if there are none. Tables read from another model are reloaded first."""
    entries = _entries_by_symbol()
    slot = _find(entries, data, instance, False)
    if slot < 0:
        return 0
    if not _was_read_from(entries[slot], model):
        _reload(model, data, instance)
    return entries[slot].tables


@compiled
def remove_data(data: int, instance: int) -> None:
    """Free the slot of one plugin instance of the mjData at the address `data`."""
    entries = _entries_by_symbol()
    slot = _find(entries, data, instance, False)
    if slot >= 0:
        entries[slot].data = 0
