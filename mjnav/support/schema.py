"""The building blocks of everything that a user writes: strict numbers, and errors that name the key."""

import difflib
from collections.abc import Container, Iterator
from typing import Annotated, Any, ClassVar

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic._internal._model_construction import ModelMetaclass
from pydantic_core import ErrorDetails

from mjnav.errors import InputError

SMALLEST = 1e-15
LARGEST = 1e12
"""A user's files may hold no positive number beyond these."""


def _not_text_or_flag(value: Any) -> Any:
    if isinstance(value, str | bytes | bool):
        raise ValueError(f"write a number, not {value!r}")
    return value


def _two_or_three(vector: tuple[float, ...]) -> tuple[float, ...]:
    if len(vector) not in (2, 3):
        raise ValueError(f"give 2 or 3 numbers, not {len(vector)}")
    return vector


def _within_range(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"{value:g} is too large: keep numbers within {LARGEST:g}")
    return value


def _not_vanishing(value: float) -> float:
    if 0 < value < SMALLEST:
        raise ValueError(f"{value:g} is too small: keep it above {SMALLEST:g}")
    return value


Number = Annotated[float, BeforeValidator(_not_text_or_flag), AfterValidator(_within_range)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_not_vanishing)]
NonNegative = Annotated[Number, Field(ge=0), AfterValidator(_not_vanishing)]
Whole = Annotated[int, BeforeValidator(_not_text_or_flag)]
Vector = Annotated[tuple[Number, ...], AfterValidator(_two_or_three)]


class _FriendlyErrors(ModelMetaclass):
    """Turns pydantic's report into an `InputError`, once, at the outermost constructor."""

    def __call__(cls, /, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except pydantic.ValidationError as error:
            raise InputError(_summarise(error.errors(), cls)) from None


class Section(pydantic.BaseModel, metaclass=_FriendlyErrors):
    """An immutable table of a scenario."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    reading_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that are used up while the table is read."""

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Nested dictionaries, without the keys that are None. Unlike `model_dump` it leaves maps and models whole.

        Args:
            without: Keys to leave out.
        """
        return {key: _plain(value) for key, value in vars(self).items() if value is not None and key not in without}

    def given(self, *, also: Container[str] = ()) -> dict[str, Any]:
        """As `to_document`, with only the keys that were given.

        Args:
            also: Keys to keep even if they were not.
        """
        return {key: value for key, value in self.to_document().items() if key in self.model_fields_set or key in also}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple) and value and isinstance(value[0], Section):
        return [item.to_document() for item in value]
    return value.to_document() if isinstance(value, Section) else value


def _summarise(errors: list[ErrorDetails], model: Any, most: int = 5) -> str:
    # A list whose only item is bad is also reported as too short.
    errors = [error for error in errors if error["type"] != "too_short" or not error["input"]] or errors
    lines = [_describe(error, model) for error in errors[:most]]
    if len(errors) > most:
        lines.append(f"and {len(errors) - most} more")
    return "\n".join(lines)


def _describe(error: ErrorDetails, model: type[Section]) -> str:
    # Pydantic adds the chosen member of a union to the location; ours are tagged `<kind>`.
    path = [str(part) for part in error["loc"] if not str(part).startswith("<")]
    match error["type"]:
        case "extra_forbidden":
            problem = f"unknown key. {_suggest(path, model)}"
        case "missing":
            problem = "this key is required: add it"
        case "value_error":
            problem = str(error["ctx"]["error"])
        case "tuple_type":
            problem = f"write a list, not {_shown(error['input'])}"
        case "bool_type":
            problem = f"write true or false, not {_shown(error['input'])}"
        case "float_type" if isinstance(error["input"], list):
            problem = f"write one number, with a point for its decimals, not {_shown(error['input'])}"
        case "model_type":
            problem = f"write a table of keys, not {_shown(error['input'])}"
        case "too_short":
            problem = f"give at least {error['ctx']['min_length']}"
        case "too_long":
            problem = f"give at most {error['ctx']['max_length']:,}"
        case "unknown_kind":
            problem = error["msg"]
        case _:
            problem = f"{error['msg'].replace('Input should', 'must')}, not {_shown(error['input'])}"
    return f"{'.'.join(path)}: {problem}" if path else problem


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _suggest(path: list[str], model: type[Section]) -> str:
    """The nearest known key, looked for in every table, since keys are also put in the wrong one."""
    schema = model.model_json_schema()
    spellings: dict[str, list[str]] = {}
    for dotted in dict.fromkeys([*model.reading_keys, *_dotted_keys(schema, schema.get("$defs", {}))]):
        spellings.setdefault(dotted.rpartition(".")[2], []).append(dotted)
    *tables, key = (part for part in path if not part.isdecimal() or part is path[-1])
    nearest = difflib.get_close_matches(key.lower(), spellings, n=1)
    if not nearest:
        return "Remove it; docs/scenarios.md lists the keys."
    known = sorted(spellings[nearest[0]], reverse=True)  # a robot's key is likelier than an obstacle's
    if ".".join([*tables, nearest[0]]) in known:
        return f"Did you mean {nearest[0]}?" if key != nearest[0] else "It belongs to another kind: check kind."
    if key != nearest[0]:
        return f"Did you mean {' or '.join(known)}?"
    homes = " or ".join(dotted.rpartition(".")[0] or "the top level" for dotted in known)
    return f"It belongs to {homes}: write {' or '.join(known)}."


def _dotted_keys(schema: dict[str, Any], definitions: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """Every key in a JSON schema, as `--set` spells it."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for key, inner in schema.get("properties", {}).items():
        yield prefix + key
        yield from _dotted_keys(inner, definitions, f"{prefix}{key}.")
    for inner in [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *filter(None, [schema.get("items")])]:
        yield from _dotted_keys(inner, definitions, prefix)
