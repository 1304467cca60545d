"""Results go to stdout; progress and warnings to stderr. A user's text is never read as markup."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from mjnav.support.description import Description
from mjnav.support.messages import notes_in, warnings_in

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "dim"}
_TONE_STYLES = {"good": "bold green", "bad": "bold red", "caution": "bold yellow", "neutral": "bold"}
_QUIET_SECONDS = 1.5
"""Progress is shown only for work that takes longer than this."""
_STARTING_SECONDS = 10.0
"""How long loading and compiling may take before a line says that the work is starting."""
_REFRESH_SECONDS = 0.1
_SECONDS_BETWEEN_LINES = (5.0, 60.0)
"""The first and the longest interval between lines of progress, if stderr is not a terminal."""

_warned: set[str] = set()


def complain(kind: str, message: str) -> None:
    """Print an "error", a "warning" or a "note" on stderr."""
    err.print(Text.assemble((f"{kind}: ", _STYLES[kind]), (message, "dim" if kind == "note" else "")))


def warn(messages: Iterable[str]) -> None:
    """Print the notes and then the warnings, leaving out any that this command has printed already."""
    new = [message for message in dict.fromkeys(messages) if message not in _warned]
    _warned.update(new)
    for text in notes_in(new):
        complain("note", text)
    for text in warnings_in(new):
        complain("warning", text)


def has_warned(warning: str) -> bool:
    return warning in _warned


def begin_command() -> None:
    """Reset the printed warnings and the quiet flag, which an earlier command in this process may have set."""
    _warned.clear()
    out.quiet = False


def field(label: str, value: str, style: str = "") -> None:
    """Print a label and its value, in two columns."""
    out.print(Text.assemble((f"{label:<14} ", "dim"), (value, style)))


def print_description(description: Description) -> None:
    """Print a result's headline, table and figures on stdout, and its warnings on stderr."""
    field(description.label, description.headline, _TONE_STYLES[description.tone])
    for sentence in description.sentences:
        field("", sentence)
    if description.advice:
        field("what to change", description.advice)
    if description.table:
        print_table(description.table)
    for figure in description.figures:
        field(figure.label, figure.text)
    warn(description.warnings)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print one line for each row, however narrow the terminal is. Rich's tables would cut names and figures short."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    out.print()
    for index, row in enumerate(rows):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        out.print(line.rstrip(), style="dim" if index == 0 else "")
    out.print()


class _ProgressMeter:
    """Shows progress from a separate thread, so that the display stays alive while the work reports nothing."""

    def __init__(self, label: str, unit: str) -> None:
        self._label = label
        self._unit = unit
        self._done = 0.0
        self._total = 0.0
        self._start_time = time.monotonic()
        self._quiet_until = self._start_time + _STARTING_SECONDS
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._thread.start()

    def update(self, done: float, total: float) -> None:
        self._done = done
        self._total = total
        self._quiet_until = min(self._quiet_until, time.monotonic() + _QUIET_SECONDS)

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def print_line(self) -> None:
        err.print(f"{self._label}: {self._amount()}, after {time.monotonic() - self._start_time:.0f} s")

    def _amount(self) -> str:
        if not self._total:
            return "starting"
        if self._unit:
            return f"{self._done:,.2f}/{self._total:,.2f} {self._unit}"
        return f"{self._done:.0f}/{self._total:.0f}"

    def _show(self) -> None:
        while time.monotonic() < self._quiet_until:
            if self._stopped.wait(_REFRESH_SECONDS):
                return
        if err.is_interactive:
            self._show_bar()
        else:
            self._show_lines()

    def _show_bar(self) -> None:
        columns = TextColumn(self._label), BarColumn(), TextColumn("{task.description}"), TimeRemainingColumn()
        with Progress(*columns, console=err, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
            task = bar.add_task("")
            while not self._stopped.wait(_REFRESH_SECONDS):
                bar.update(task, description=self._amount(), completed=self._done, total=self._total or None)

    def _show_lines(self) -> None:
        pause, longest = _SECONDS_BETWEEN_LINES
        self.print_line()
        while not self._stopped.wait(pause):
            self.print_line()
            pause = min(1.5 * pause, longest)


@contextmanager
def progress_meter(label: str, unit: str = "", *, sum_up: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Show progress, and yield a callback that takes the amount done and the total. `sum_up` prints a final line."""
    meter = _ProgressMeter(label, unit)
    try:
        yield meter.update
    finally:
        meter.stop()
    if sum_up:
        meter.print_line()
