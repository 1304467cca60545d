"""How a key declares that it makes a run random, so that no study has to keep a list of such keys."""

from typing import Annotated

from mjnav.support.schema import NonNegative, Section

_IS_RANDOM = "makes the run random"

Noise = Annotated[NonNegative, _IS_RANDOM]
"""The type of a key, such as a standard deviation, that makes a run depend on `hardware.seed` unless it is zero."""


def noise_levels(section: Section) -> dict[str, float]:
    """Return the value of every `Noise` key in a table and the tables within it, by dotted name. Zeros are included."""
    levels = {}
    fields = type(section).model_fields
    for key, value in section:
        if key in fields and _IS_RANDOM in fields[key].metadata:
            levels[key] = value
        elif isinstance(value, Section):
            levels |= {f"{key}.{inner}": level for inner, level in noise_levels(value).items()}
    return levels
