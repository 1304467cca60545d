"""Changing a scenario's keys by dotted name, as `--set` does."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from mjnav.errors import InputError

Document = dict[str, Any]
"""A scenario before validation, as a TOML file holds it."""


class Notes(tuple[str, ...]):
    """What reading left out or overruled. It is a type of its own so that no file can give `notes` as a key."""


def with_notes(document: Document, notes: Iterable[str]) -> Document:
    """A copy that also carries these sentences, which every run of the scenario gives as warnings."""
    earlier = document.get("notes", Notes())
    if not isinstance(earlier, Notes):
        return document  # A file gave the key, and validation refuses it.
    return document | {"notes": Notes(dict.fromkeys([*earlier, *notes]))}


def parse_value(text: str) -> Any:
    """A TOML value; anything else is taken as a word, so that `ripple` needs no quotes."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def parse_typed(key: str, text: str) -> Any:
    """A value of `key` as people type one: TOML, but also `.5`, `True`, `(1, 2)` and `1,2`."""
    value = parse_value(text)
    if value != text.strip() or not isinstance(value, str) or key.rpartition(".")[2] == "name":
        return value
    respelled = _LOOSE.sub(_as_toml, value)
    for candidate in (respelled, f"[{respelled}]"):
        if not isinstance(parsed := parse_value(candidate), str) and value:
            return parsed
    return value


_LOOSE = re.compile(
    r"""(?P<quoted>"[^"]*"|'[^']*')|(?P<flag>\b(?:true|false)\b)|(?P<bracket>[()])"""
    r"|(?<![\w.])(?P<number>(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?)(?![\w.])",
    re.IGNORECASE | re.ASCII,
)


def _as_toml(token: re.Match[str]) -> str:
    match token.lastgroup:
        case "flag":
            return token[0].lower()
        case "bracket":
            return "[" if token[0] == "(" else "]"
        case "number":
            return repr(float(token[0]))
    return token[0]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as controller.k_v=5")
        overrides.pop(key.strip(), None)  # the last word on a key is also applied last
        overrides[key.strip()] = parse_typed(key.strip(), text)
    return overrides


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A changed copy. In a list, a number picks one item and any other key applies to all."""
    for key, value in overrides.items():
        document = _assigned(document, re.sub(r"\[(\d+)\]", r".\1", key).split("."), value, key)
    return document


def _assigned(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, dict):
        return node | {step: _assigned(node.get(step, {}), rest, value, key)}
    if not isinstance(node, list | tuple):
        raise InputError(f"{key}: what comes before '.{step}' is a single value, with no keys: set it whole")
    if not node:
        raise InputError(f"{key}: the list is empty, so there is nothing to set")
    if not step.isdecimal():
        return [_assigned(item, path, value, key) for item in node]
    if len(step) > 9 or int(step) >= len(node):
        raise InputError(f"{key}: there is no item {step}: count from 0 to {len(node) - 1}")
    return [_assigned(item, rest, value, key) if at == int(step) else item for at, item in enumerate(node)]
