"""Reporting the problems that were found in a user's file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mjnav.errors import InputError


def refuse(problems: Sequence[str], most: int = 20) -> None:
    """Raise one `InputError` with a line for each problem, if there are any."""
    if not problems:
        return
    more = [f"and {len(problems) - most} more"] if len(problems) > most else []
    raise InputError("\n".join([*problems[:most], *more]))


@contextmanager
def errors_in(source: object) -> Iterator[None]:
    """Put the name of a file or an element in front of each line of an `InputError`, unless the line has it."""
    try:
        yield
    except InputError as error:
        lines = [line if f"{source}: " in line else f"{source}: {line}" for line in str(error).splitlines()]
        raise InputError("\n".join(lines)) from None
