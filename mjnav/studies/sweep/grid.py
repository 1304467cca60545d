"""The keys that a sweep varies, and their values."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from mjnav.errors import InputError
from mjnav.scenario.overrides import parse_typed

ParameterGrid = dict[str, list[Any]]
"""The values of each varied key."""
Combination = dict[str, Any]
"""One value for each key."""

_MAX_COMBINATIONS = 100_000
_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d+)?|\.\d+)(?:e[-+]?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER})\s*(?::|\.\.\.?|-|to)\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?")
_WITHOUT_COMMAS = re.compile(rf"{_NUMBER}(?:[\s;]+{_NUMBER})+")


def parse_grid(options: Iterable[str]) -> ParameterGrid:
    """Parse the values of the `--vary` options."""
    grid: ParameterGrid = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not equals or not key:
            raise InputError(f"--vary {option}: write KEY=A,B,..., such as robots.mass=1,2,4")
        if key in grid:
            raise InputError(f"--vary {key}: it is given twice: list all its values at once")
        suggestion = None if key == "name" else _suggested_list(text)
        if suggestion:
            raise InputError(f"--vary {option}: list the values with commas, as in --vary {key}={suggestion}")
        values = parse_typed(key, f"[{text}]")
        if not isinstance(values, list):  # It is not a TOML array, perhaps because its strings have no quotes.
            values = [parse_typed(key, item) for item in _split_outside_brackets(text)]
        grid[key] = values
        if "" in grid[key]:
            raise InputError(f"--vary {option}: a value is missing between the commas")
    return checked_grid(grid)


def _suggested_list(text: str) -> str | None:
    """Return a list to suggest in place of a range or of numbers without commas, or None if the text is neither."""
    if _WITHOUT_COMMAS.fullmatch(text):
        return re.sub(r"[\s;]+", ",", text)
    ends = _RANGE.fullmatch(text)
    if not ends:
        return None
    first, *others = (float(end) for end in ends.groups() if end)
    span = max(others) - first
    count = int(abs(span)) if span.is_integer() and 2 <= abs(span) <= 10 else 4
    return ",".join(dict.fromkeys(f"{first + span * step / count:g}" for step in range(count + 1)))


def _split_outside_brackets(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    items: list[str] = []
    for piece in text.split(","):
        if items and _has_open_bracket(items[-1]):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return items


def _has_open_bracket(text: str) -> bool:
    return sum(map(text.count, "[{(")) > sum(map(text.count, "]})"))


def checked_grid(vary: Mapping[str, Iterable[Any]]) -> ParameterGrid:
    """Return the grid with plain values that JSON can hold, or raise `InputError`."""
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError('vary: give each key its values, as in {"robots.mass": [1, 2, 4]}')
    grid = {key: _checked_values(key, values) for key, values in vary.items()}
    count = math.prod(map(len, grid.values()))
    if count > _MAX_COMBINATIONS:
        raise InputError(f"--vary: {count:,} combinations are more than {_MAX_COMBINATIONS:,}: list fewer values")
    return grid


def _checked_values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"--vary {key}: give a list of values, not {values!r}")
    try:
        plain = to_jsonable_python(list(values), exclude_none=True, fallback=lambda array: array.tolist())
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"--vary {key}: give values that a scenario file could hold") from None
    if not plain:
        raise InputError(f"--vary {key}: it has no values: list at least one")
    seen = set()
    for value in plain:
        hashable = value if isinstance(value, int | float) else repr(value)
        if hashable in seen:
            raise InputError(f"--vary {key}: {value!r} is listed twice, and would be counted twice: remove one")
        seen.add(hashable)
    return plain


def combinations(grid: ParameterGrid) -> Iterator[Combination]:
    """Yield every combination. The last key changes fastest."""
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def combination(grid: ParameterGrid, index: int) -> Combination:
    """Return one combination, by its index in `combinations`."""
    values = {}
    for key in reversed(grid):
        index, place = divmod(index, len(grid[key]))
        values[key] = grid[key][place]
    return {key: values[key] for key in grid}
