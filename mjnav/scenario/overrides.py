"""Changing a scenario's keys by dotted name, as `--set` does."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from mjnav.errors import InputError

Document = dict[str, Any]
"""A scenario before validation, as a TOML file holds it."""


class Notes(tuple[str, ...]):
    """Messages about what reading the files left out or overruled. The type lets a `notes` key in a file be refused."""


def with_notes(document: Document, notes: Iterable[str]) -> Document:
    """Return a copy of the document with these messages added. Every run of the scenario reports them."""
    earlier = document.get("notes", Notes())
    if not isinstance(earlier, Notes):
        return document  # A file gave the key, and validation refuses it.
    return document | {"notes": Notes(dict.fromkeys([*earlier, *notes]))}


def parse_value(text: str) -> Any:
    """Parse a TOML value. Any other text is returned as a string, so that `ripple` needs no quotes."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def parse_typed(key: str, text: str) -> Any:
    """Parse a value for `key` as people type it: TOML, but also `.5`, `True`, `(1, 2)` and `1,2`."""
    value = parse_value(text)
    is_bare_word = isinstance(value, str) and value == text.strip()
    if not is_bare_word or not value or key.rpartition(".")[2] == "name":
        return value
    respelled = _LOOSE_TOKEN.sub(_as_toml, value)
    for candidate in (respelled, f"[{respelled}]"):
        parsed = parse_value(candidate)
        if not isinstance(parsed, str):
            return parsed
    return value


_LOOSE_TOKEN = re.compile(
    r"""(?P<quoted>"[^"]*"|'[^']*')|(?P<flag>\b(?:true|false)\b)|(?P<bracket>[()])"""
    r"|(?<![\w.])(?P<number>(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?)(?![\w.])",
    re.IGNORECASE | re.ASCII,
)


def _as_toml(token: re.Match[str]) -> str:
    """Respell one token as TOML requires. Quoted text is left as it is."""
    match token.lastgroup:
        case "flag":
            return token[0].lower()
        case "bracket":
            return "[" if token[0] == "(" else "]"
        case "number":
            return repr(float(token[0]))
    return token[0]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse the `KEY=VALUE` arguments of `--set`, in the order in which they are to be applied."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as controller.k_v=5")
        overrides.pop(key.strip(), None)  # A repeated key takes the place of its last assignment.
        overrides[key.strip()] = parse_typed(key.strip(), text)
    return overrides


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    """Return a copy with some dotted keys changed. In a list, a number picks one item, and a name applies to all."""
    for key, value in overrides.items():
        document = _assigned(document, path_of(key), value, key)
    return document


def path_of(key: str) -> list[str]:
    """Return the steps of a dotted key. It may have indices in brackets, and quotes as an event's keys do."""
    return re.sub(r"\[(\d+)\]", r".\1", re.sub("[\"']", "", key)).split(".")


def first_step(table: Mapping[str, Any], path: list[str]) -> tuple[str, list[str]]:
    """Return the key of `table` that a path begins with, and the rest of the path. An event's keys contain dots."""
    for length in range(len(path), 1, -1):
        if ".".join(path[:length]) in table:
            return ".".join(path[:length]), path[length:]
    return path[0], path[1:]


def _assigned(node: Any, path: list[str], value: Any, key: str) -> Any:
    """Return a copy of `node` with `value` at `path`. `key` is the whole dotted key, for error messages."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, dict):
        step, rest = first_step(node, path)
        return node | {step: _assigned(node.get(step, {}), rest, value, key)}
    if not isinstance(node, list | tuple):
        raise InputError(f"{key}: what comes before '.{step}' is a single value, with no keys: set it whole")
    if not node:
        raise InputError(f"{key}: the list is empty, so there is nothing to set")
    if not step.isdecimal():
        return [_assigned(item, path, value, key) for item in node]
    if len(step) > 9 or int(step) >= len(node):
        raise InputError(f"{key}: there is no item {step}: count from 0 to {len(node) - 1}")
    items = list(node)
    items[int(step)] = _assigned(items[int(step)], rest, value, key)
    return items
