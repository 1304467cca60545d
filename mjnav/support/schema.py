"""The base types of a scenario's keys: strictly checked numbers, and validation errors that name the key."""

import difflib
from collections.abc import Container, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_core import ErrorDetails

from mjnav.errors import InputError

SMALLEST = 1e-15
LARGEST = 1e12
"""Every positive number in a user's files must lie between these two."""


def _refuse_text_and_booleans(value: Any) -> Any:
    if isinstance(value, str | bytes | bool):
        raise ValueError(f"write a number, not {value!r}")
    return value


def _require_two_or_three(vector: tuple[float, ...]) -> tuple[float, ...]:
    if len(vector) not in (2, 3):
        raise ValueError(f"give 2 or 3 numbers, not {len(vector)}")
    return vector


def _refuse_huge(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"{value:g} is too large: keep numbers within {LARGEST:g}")
    return value


def _refuse_tiny(value: float) -> float:
    if 0 < value < SMALLEST:
        raise ValueError(f"{value:g} is too small: keep it above {SMALLEST:g}")
    return value


Number = Annotated[float, BeforeValidator(_refuse_text_and_booleans), AfterValidator(_refuse_huge)]
Positive = Annotated[Number, Field(gt=0), AfterValidator(_refuse_tiny)]
NonNegative = Annotated[Number, Field(ge=0), AfterValidator(_refuse_tiny)]
Whole = Annotated[int, BeforeValidator(_refuse_text_and_booleans)]
Vector = Annotated[tuple[Number, ...], AfterValidator(_require_two_or_three)]


class _RaisesInputError(type(pydantic.BaseModel)):  # type: ignore[misc]
    """A metaclass that turns pydantic's error into an `InputError`, only at the outermost constructor."""

    def __call__(cls, /, **values: Any) -> Any:
        try:
            return super().__call__(**values)
        except pydantic.ValidationError as error:
            raise InputError(_summarise(error.errors(), cls)) from None


if TYPE_CHECKING:  # mypy cannot follow a metaclass whose base is computed.
    _Model = pydantic.BaseModel
else:

    class _Model(pydantic.BaseModel, metaclass=_RaisesInputError):
        pass


class Section(_Model):
    """An immutable table of a scenario."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    reading_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that are accepted as input, but are consumed during validation and not stored."""

    def to_document(self, *, without: Container[str] = ()) -> dict[str, Any]:
        """Return the table as nested dictionaries, without the keys that are None. Maps and models stay as objects.

        Args:
            without: Keys to leave out.
        """
        return {
            key: _as_document(value) for key, value in vars(self).items() if value is not None and key not in without
        }

    def given(self, *, also: Container[str] = ()) -> dict[str, Any]:
        """Like `to_document`, with only the keys that the user gave.

        Args:
            also: Keys to include even if the user did not give them.
        """
        return {key: value for key, value in self.to_document().items() if key in self.model_fields_set or key in also}


def _as_document(value: Any) -> Any:
    """Return a key's value, with any `Section` in it converted to a dictionary."""
    if isinstance(value, tuple) and value and isinstance(value[0], Section):
        return [item.to_document() for item in value]
    return value.to_document() if isinstance(value, Section) else value


def _summarise(errors: list[ErrorDetails], model: Any, most: int = 5) -> str:
    """Return one line for each of the first `most` validation errors."""
    # A list whose only item is bad is also reported as too short.
    errors = [error for error in errors if error["type"] != "too_short" or not error["input"]] or errors
    lines = [_describe(error, model) for error in errors[:most]]
    if len(errors) > most:
        lines.append(f"and {len(errors) - most} more")
    return "\n".join(lines)


def _describe(error: ErrorDetails, model: type[Section]) -> str:
    """Return one validation error, as `dotted.key: problem and remedy`."""
    # Pydantic adds the chosen member of a union to the location. mjnav's members are tagged `<kind>`.
    path = [str(part) for part in error["loc"] if not str(part).startswith("<")]
    match error["type"]:
        case "extra_forbidden":
            problem = f"unknown key. {_suggest_key(path, model)}"
        case "missing":
            problem = "this key is required: add it"
        case "value_error":
            problem = str(error["ctx"]["error"])
        case "tuple_type":
            problem = f"write a list, not {_abbreviated(error['input'])}"
        case "bool_type":
            problem = f"write true or false, not {_abbreviated(error['input'])}"
        case "float_type" if isinstance(error["input"], list):
            problem = f"write one number, with a point for its decimals, not {_abbreviated(error['input'])}"
        case "model_type":
            problem = f"write a table of keys, not {_abbreviated(error['input'])}"
        case "too_short":
            problem = f"give at least {error['ctx']['min_length']}"
        case "too_long":
            problem = f"give at most {error['ctx']['max_length']:,}"
        case "unknown_kind":
            problem = error["msg"]
        case _:
            problem = f"{error['msg'].replace('Input should', 'must')}, not {_abbreviated(error['input'])}"
    return f"{'.'.join(path)}: {problem}" if path else problem


def _abbreviated(value: Any) -> str:
    """Return the value's repr, cut to 60 characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _suggest_key(path: list[str], model: type[Section]) -> str:
    """Return advice for an unknown key: the most similar key in any table, since it may be in the wrong table."""
    schema = model.model_json_schema()
    dotted_by_name: dict[str, list[str]] = {}
    for dotted in dict.fromkeys([*model.reading_keys, *_dotted_keys(schema, schema.get("$defs", {}))]):
        dotted_by_name.setdefault(dotted.rpartition(".")[2], []).append(dotted)
    *tables, key = (part for part in path if not part.isdecimal() or part is path[-1])
    nearest = difflib.get_close_matches(key.lower(), dotted_by_name, n=1)
    if not nearest:
        return "Remove it; docs/scenarios.md lists the keys."
    name = nearest[0]
    candidates = sorted(dotted_by_name[name], reverse=True)  # This puts `robots` before `obstacles`, as more likely.
    is_in_this_table = ".".join([*tables, name]) in candidates
    if key != name:
        return f"Did you mean {name if is_in_this_table else ' or '.join(candidates)}?"
    if is_in_this_table:
        return "It belongs to another kind: check kind."
    right_tables = " or ".join(dotted.rpartition(".")[0] or "the top level" for dotted in candidates)
    return f"It belongs to {right_tables}: write {' or '.join(candidates)}."


def _dotted_keys(schema: dict[str, Any], definitions: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """Every key in a JSON schema, as `--set` spells it."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for key, inner in schema.get("properties", {}).items():
        yield prefix + key
        yield from _dotted_keys(inner, definitions, f"{prefix}{key}.")
    for member in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        yield from _dotted_keys(member, definitions, prefix)
    if schema.get("items"):
        yield from _dotted_keys(schema["items"], definitions, prefix)
