"""`results.csv`. A row is one line, appended as it finishes, so a kill can tear only the last."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mjnav.errors import InputError
from mjnav.rollout.result import Verdict
from mjnav.scenario.toml_file import literal
from mjnav.studies.sweep.plan import Plan
from mjnav.studies.workers.trial import ERROR, Outcome
from mjnav.support.files import replacing

_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
"""Where a spreadsheet would see one begin. In many languages it splits cells at semicolons."""
_VERDICTS = (*Verdict, ERROR)


def columns(plan: Plan) -> list[str]:
    _, robots, dimension = plan.own_starts.shape
    prefixes = [f"robot{robot}_" for robot in range(robots)] if robots > 1 else [""]
    starts = [f"{prefix}start_{axis}" for prefix in prefixes for axis in "xyz"[:dimension]]
    return ["row", *plan.grid, *starts, *Outcome._fields, "command"]


def cells(plan: Plan, row: int, outcome: Outcome) -> list[Any]:
    return [row, *plan.values(row).values(), *plan.start(row).ravel().tolist(), *outcome, plan.command(row)]


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, int | float):
        return literal(cell)
    return _FORMULA.sub(r"\1'", cell if isinstance(cell, str) and cell.isprintable() else literal(cell))


def _line(row: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_text, row))
    return text.getvalue().encode(errors="backslashreplace")


def write_table(path: Path, plan: Plan, outcomes: dict[int, Outcome]) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(_line(columns(plan)))
        file.writelines(_line(cells(plan, row, outcomes[row])) for row in sorted(outcomes))


@contextmanager
def appending(path: Path, plan: Plan) -> Iterator[Callable[[int, Outcome], None]]:
    with path.open("ab") as file:

        def append(row: int, outcome: Outcome) -> None:
            file.write(_line(cells(plan, row, outcome)))
            file.flush()

        yield append


def read_table(path: Path, plan: Plan) -> dict[int, Outcome]:
    """The finished rows. One that is not as mjnav wrote it is refused, rather than trusted or dropped."""
    outcomes: dict[int, Outcome] = {}
    if not path.exists():
        return outcomes
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                if number == 1:
                    _require(line.rstrip() == _line(columns(plan)).rstrip())
                elif line.endswith(b"\n"):
                    row, outcome = _parsed(line, plan)
                    _require(outcomes.setdefault(row, outcome) == outcome)
            except (ValueError, IndexError, csv.Error):
                raise InputError(
                    f"{path}: line {number} is not as this sweep wrote it: restore the file, "
                    "or pass --overwrite to start again"
                ) from None
    return outcomes


def _parsed(line: bytes, plan: Plan) -> tuple[int, Outcome]:
    (fields,) = csv.reader([line.decode()])
    row, split = int(fields[0]), -len(Outcome._fields) - 1
    verdict, *figures, reason = fields[split:-1]
    _require(0 <= row < plan.rows and verdict in _VERDICTS)
    reason = re.sub(r"(^|;)'(?=[\s\"]*[=+\-@])", r"\1", reason)
    outcome = Outcome._make([sys.intern(verdict), *(float(text) if text else None for text in figures), reason])
    _require(fields[:split] == [_text(cell) for cell in cells(plan, row, outcome)[:split]])
    _require(verdict != Verdict.REACHED or (outcome.min_clearance or 0) > 0)
    return row, outcome


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
