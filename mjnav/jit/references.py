"""Passing a named tuple of arrays by reference.

Numba flattens a tuple into one argument for each number in it, over a hundred for the law's tables. Copying
those at every call took most of the law's time, and of the compiler's.
"""

import zlib
from typing import Any, TypeVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_Class = TypeVar("_Class", bound=type)
_classes: set[type] = set()
_array_types: dict[tuple[object, ...], Any] = {}


class Reference(types.Type):
    """The type, in compiled code, of a pointer to a named tuple. Its fields read as the tuple's do."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__module__}.{target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.target.instance_class.__name__, (zlib.crc32(self.name.encode()),)


def by_reference(cls: _Class) -> _Class:
    """Decorates a named tuple that compiled code reads, but never builds, unpacks or returns."""
    _classes.add(cls)
    typeof_impl.register(cls)(lambda value, _: Reference(_by_value(value)))
    return cls


def _by_value(value: Any) -> Any:
    if type(value) in _classes:
        return types.NamedTuple([_by_value(field) for field in value], type(value))
    return _array_type(value) if type(value) is np.ndarray else numba.typeof(value)


def _array_type(array: np.ndarray) -> Any:
    """Numba works a table's type out anew each time, which would be a third of a short run."""
    flags = array.flags
    key = array.dtype, array.dtype.isalignedstruct, array.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if key not in _array_types:
        _array_types[key] = numba.typeof(array)
    return _array_types[key]


def _field_type(reference: Reference, name: str) -> Any:
    field = reference.target[reference.target.fields.index(name)]
    return Reference(field) if getattr(field, "instance_class", None) in _classes else field


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return _field_type(reference, name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    return field if isinstance(_field_type(kind, name), Reference) else builder.load(field)


@unbox(Reference)
def _from_python(kind: Reference, value: Any, call: Any) -> NativeValue:
    """The tuple lives on the stack of the call from Python."""
    pointer = cgutils.alloca_once(call.builder, call.context.get_value_type(kind.target))
    return NativeValue(pointer, _unbox_fields(kind, value, pointer, call))


def _unbox_fields(kind: Reference, value: Any, pointer: Any, call: Any) -> Any:
    """Each straight into its place: Numba's way builds the whole tuple first, which takes a second to compile.

    Returns whether one failed. An array cannot, since its type has been checked.
    """
    builder = call.builder
    has_failed = cgutils.false_bit
    for index, name in enumerate(kind.target.fields):
        item = call.pyapi.tuple_getitem(value, index)
        place = cgutils.gep_inbounds(builder, pointer, 0, index)
        field = _field_type(kind, name)
        if isinstance(field, Reference):
            has_failed = builder.or_(has_failed, _unbox_fields(field, item, place, call))
        elif isinstance(field, types.Array):
            call.pyapi.numba_array_adaptor(item, builder.bitcast(place, call.pyapi.voidptr))
        else:
            native = call.unbox(field, item)
            builder.store(native.value, place)
            has_failed = builder.or_(has_failed, native.is_error)
    return has_failed
