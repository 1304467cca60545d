"""Writing and reading the JSON and array files of results, with clear errors for damaged ones."""

import dataclasses
import functools
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
import pydantic

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import FORMAT

Record = dict[str, Any]
"""The content of one JSON file."""


def json_bytes(record: Record) -> bytes:
    """Return a record as the bytes of a JSON file, with the format's version as its first key."""
    return (json.dumps(_as_json_value({"format": FORMAT} | record), indent=2, allow_nan=False) + "\n").encode()


def _as_json_value(value: Any) -> Any:
    """Convert a value to JSON's types. Named tuples and dataclasses become objects, and NaN and infinity null."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path) -> Record:
    """Read a record, and check its format. Call this, and look up the record's keys, inside `reading`."""
    record = json.loads(path.read_bytes())
    if record["format"] != FORMAT:
        raise ValueError(f"its format is {record['format']!r}, and this mjnav reads {FORMAT}")
    return record


def typed(owner: type, record: Record) -> Record:
    """Convert each value to the type that `owner` declares for its key, so that a wrong type fails on reading."""
    checked = {}
    for key, value in record.items():
        try:
            checked[key] = _adapter(owner, key).validate_python(value)
        except pydantic.ValidationError as error:
            raise ValueError(f"{key}: {error.errors()[0]['msg'].replace('Input should', 'must')}") from None
    return checked


@functools.cache
def _adapter(owner: type, key: str) -> pydantic.TypeAdapter[Any]:
    """Return the validator for one attribute of a class."""
    hints = get_type_hints(owner)
    if key not in hints:
        raise ValueError(f"the key {key!r} is unknown")
    return pydantic.TypeAdapter(hints[key])


def read_arrays(path: Path) -> dict[str, Array]:
    """Read the numeric arrays of an `.npz` file. Call this inside `reading`."""
    with path.open("rb") as file:
        try:
            arrays = dict(np.load(file))
        except Exception:  # The archive, its compression and NumPy's headers each fail in their own ways.
            raise ValueError("it is truncated or damaged") from None
    for name, values in arrays.items():
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold numbers")
    return arrays


def check_shapes(arrays: dict[str, Array], shapes: dict[str, tuple[int, ...]]) -> None:
    """Raise `ValueError` unless the named arrays have these shapes. Call this inside `reading`."""
    for name, shape in shapes.items():
        if arrays[name].shape != shape:
            raise ValueError(
                f"it does not belong to the scenario beside it: {name} is {arrays[name].shape}, and should be {shape}"
            )


@contextmanager
def reading(path: Path, remedy: str = "run the scenario again") -> Iterator[None]:
    """Turn any error caused by a damaged file into an `InputError` that names the file."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        if isinstance(error, KeyError):
            cause = f"{error} is missing"
        raise InputError(f"{path}: it cannot be read ({cause.removeprefix(f'{path}: ')}): {remedy}") from None
