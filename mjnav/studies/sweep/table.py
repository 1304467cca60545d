"""The table `results.csv`, which is also the sweep's journal."""

import csv
import io
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mjnav.results.outcome import Outcome
from mjnav.scenario.toml_file import literal
from mjnav.studies.journal import Journal, TrialKey, require
from mjnav.studies.sweep.plan import SweepPlan

RESULTS = "results.csv"

_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")
"""Matches where a spreadsheet would see a formula begin. In many locales it splits cells at semicolons."""
_ESCAPED_FORMULA = re.compile(r"(^|;)'(?=[\s\"]*[=+\-@])")


def columns(plan: SweepPlan) -> list[str]:
    """Return the names of the columns."""
    _, robots, dimension = plan.own_starts.shape
    prefixes = [f"robot{robot}_" for robot in range(robots)] if robots > 1 else [""]
    starts = [f"{prefix}start_{axis}" for prefix in prefixes for axis in "xyz"[:dimension]]
    return ["row", *plan.grid, *starts, *Outcome._fields, "command"]


def cells(plan: SweepPlan, row: int, outcome: Outcome) -> list[Any]:
    """Return the values of one row."""
    return [*_inputs(plan, row), *outcome, plan.command(row)]


def _inputs(plan: SweepPlan, row: int) -> list[Any]:
    """Return the cells that are known before the rollout: the row's number, its values and its start."""
    return [row, *plan.values(row).values(), *plan.start(row).ravel().tolist()]


def _text(cell: Any) -> str:
    """Format a cell on one line, so that no spreadsheet runs it as a formula."""
    if cell is None:
        return ""
    if isinstance(cell, int | float):
        return literal(cell)
    text = cell if isinstance(cell, str) and cell.isprintable() else literal(cell)
    return _FORMULA.sub(r"\1'", text)


def _line(row: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_text, row))
    return text.getvalue().encode(errors="backslashreplace")


class ResultsTable(Journal):
    """A journal in CSV, whose keys are the numbers of the rows."""

    def __init__(self, path: Path, plan: SweepPlan) -> None:
        super().__init__(path)
        self.plan = plan

    def header(self) -> bytes:
        return _line(columns(self.plan))

    def line(self, key: TrialKey, outcome: Outcome) -> bytes:
        assert isinstance(key, int)
        return _line(cells(self.plan, key, outcome))

    def parse(self, line: bytes) -> tuple[int, Outcome]:
        (fields,) = csv.reader([line.decode()])
        *fields, _command = fields
        inputs = fields[: -len(Outcome._fields)]
        verdict, *texts, reason = fields[len(inputs) :]
        row = int(inputs[0])
        require(0 <= row < self.plan.rows)
        require(inputs == [_text(cell) for cell in _inputs(self.plan, row)])
        figures = [float(text) if text else None for text in texts]
        return row, Outcome._make([sys.intern(verdict), *figures, _ESCAPED_FORMULA.sub(r"\1", reason)])
