"""Passing a named tuple of arrays by reference.

Numba passes a tuple as one argument for each scalar in it, which is over a hundred for the law's tables. Copying
those at every call would dominate both the run time and the compile time.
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
_reference_classes: set[type] = set()
_reference_types: dict[object, "Reference"] = {}
_MAX_PLAIN_INT = 2**62
"""Numba gives all integers below this size the same type."""


class Reference(types.Type):
    """The Numba type of a pointer to a named tuple. The tuple's fields are read as its attributes."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__module__}.{target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """A short stand-in for this type in symbol names."""
        return self.target.instance_class.__name__, (zlib.crc32(self.name.encode()),)


def by_reference(cls: _Class) -> _Class:
    """Pass this named tuple class by pointer. Compiled code can read its fields, but not build, unpack or return it."""
    _reference_classes.add(cls)
    typeof_impl.register(cls)(lambda value, _: _reference_type(value))
    return cls


def is_by_reference(cls: type) -> bool:
    """Return whether `by_reference` has marked this class."""
    return cls in _reference_classes


def _reference_type(value: tuple[Any, ...]) -> Reference:
    """The Numba type of a `by_reference` tuple, cached. Building nested types on each call would slow a short run."""
    key = _type_key(value)
    if key not in _reference_types:
        _reference_types[key] = Reference(_value_type(value))
    return _reference_types[key]


def _type_key(value: Any) -> object:
    """A key that is quick to build, and that two values share only if they have the same Numba type."""
    cls = type(value)
    if cls is np.ndarray:
        dtype, flags = value.dtype, value.flags
        return dtype, dtype.isalignedstruct, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if isinstance(value, tuple):
        return cls, *map(_type_key, value)
    if cls is float or cls is bool or (cls is int and abs(value) < _MAX_PLAIN_INT):
        return cls
    return numba.typeof(value)


def _value_type(value: Any) -> Any:
    """The Numba type of the value itself, with nested tuples stored inline."""
    if type(value) in _reference_classes:
        return types.NamedTuple([_value_type(field) for field in value], type(value))
    return numba.typeof(value)


def _field_type(reference: Reference, name: str) -> Any:
    """The Numba type of a field. A nested tuple that is marked `by_reference` is read as a pointer too."""
    field = reference.target[reference.target.fields.index(name)]
    return Reference(field) if getattr(field, "instance_class", None) in _reference_classes else field


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells Numba that a `Reference` is stored as one pointer."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceAttributes(AttributeTemplate):
    """Tells Numba the type of `reference.name`."""

    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return _field_type(reference, name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    """Generate the code for `reference.name`."""
    field = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    if isinstance(_field_type(reference, name), Reference):
        return field
    return builder.load(field)


@unbox(Reference)
def _from_python(reference: Reference, value: Any, call: Any) -> NativeValue:
    """Generate the code that copies a Python tuple to the stack, for the duration of a call from Python."""
    pointer = cgutils.alloca_once(call.builder, call.context.get_value_type(reference.target))
    return NativeValue(pointer, _unbox_fields(reference, value, pointer, call))


def _unbox_fields(reference: Reference, value: Any, pointer: Any, call: Any) -> Any:
    """Generate the code that converts each field in place, and return the flag that is set if a conversion fails.

    Numba's own conversion builds the whole tuple first, which takes a second to compile. An array's conversion cannot
    fail, since its type has been checked.
    """
    builder = call.builder
    has_failed = cgutils.false_bit
    for index, name in enumerate(reference.target.fields):
        item = call.pyapi.tuple_getitem(value, index)
        address = cgutils.gep_inbounds(builder, pointer, 0, index)
        field = _field_type(reference, name)
        if isinstance(field, Reference):
            has_failed = builder.or_(has_failed, _unbox_fields(field, item, address, call))
        elif isinstance(field, types.Array):
            call.pyapi.numba_array_adaptor(item, builder.bitcast(address, call.pyapi.voidptr))
        else:
            native = call.unbox(field, item)
            builder.store(native.value, address)
            has_failed = builder.or_(has_failed, native.is_error)
    return has_failed
