"""Results go to stdout; progress and warnings to stderr. A user's text is never read as markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "dim"}


def complain(kind: str, message: str) -> None:
    err.print(Text.assemble((f"{kind}: ", _STYLES[kind]), message))


def field(label: str, value: str, style: str = "") -> None:
    out.print(Text.assemble((f"{label:<15}", "dim"), (value, style)))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes how much is done, and how much there is."""
    columns = (
        TextColumn(label),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = Progress(*columns, console=err)
    task = bar.add_task(label)

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()  # not before there is progress, so that an early error stands alone

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
