"""The JSON files of results, and what to say when any file of a result cannot be read."""

import dataclasses
import json
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mjnav.errors import InputError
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


@contextmanager
def reading(path: Path, remedy: str = "run the scenario again") -> Iterator[None]:
    """Turns the ways in which a damaged file fails into an `InputError` that names it."""
    try:
        yield
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        zipfile.BadZipFile,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: it cannot be read ({cause.removeprefix(f'{path}: ')}): {remedy}") from None
