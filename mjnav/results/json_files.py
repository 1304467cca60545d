"""The JSON files of results, and what to say when any file of a result cannot be read."""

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
    """The file for a record, with its format in front."""
    return (json.dumps(_plain({"format": FORMAT} | record), indent=2, allow_nan=False) + "\n").encode()


def _plain(value: Any) -> Any:
    """Named tuples and dataclasses become tables. JSON has no NaN or infinity, so they become null."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path) -> Record:
    """Call it inside `reading`, along with whatever picks the record apart."""
    record = json.loads(path.read_bytes())
    if record["format"] != FORMAT:
        raise ValueError(f"its format is {record['format']!r}, and this mjnav reads {FORMAT}")
    return record


def typed(owner: type, record: Record) -> Record:
    """Each value as the type that `owner` declares for its key. A wrong one would otherwise fail long after reading."""
    checked = {}
    for key, value in record.items():
        try:
            checked[key] = _adapter(owner, key).validate_python(value)
        except pydantic.ValidationError as error:
            raise ValueError(f"{key}: {error.errors()[0]['msg'].replace('Input should', 'must')}") from None
    return checked


@functools.cache
def _adapter(owner: type, key: str) -> pydantic.TypeAdapter[Any]:
    if key not in (hints := get_type_hints(owner)):
        raise ValueError(f"the key {key!r} is unknown")
    return pydantic.TypeAdapter(hints[key])


def read_arrays(path: Path) -> dict[str, Array]:
    """Those of an `.npz` file. Call it inside `reading`."""
    with path.open("rb") as file:
        try:
            arrays = dict(np.load(file))
        except Exception:  # The archive, its compression and NumPy's headers each fail in their own ways.
            raise ValueError("it is truncated or damaged") from None
    for name, values in arrays.items():
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold numbers")
    return arrays


@contextmanager
def reading(path: Path, remedy: str = "run the scenario again") -> Iterator[None]:
    """Turns the ways in which a damaged file fails into an `InputError` that names it."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: it cannot be read ({cause.removeprefix(f'{path}: ')}): {remedy}") from None
