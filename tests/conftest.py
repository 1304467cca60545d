"""Fixtures for all tests, and the settings that keep them cheap."""

import compileall
import gc
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from mjnav.cli import main

_ROOT = Path(__file__).parents[1]
_SHORT_TRIAL_STEPS = 2000


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, as would its subprocesses, and the tests of Ctrl-C would then hang.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # Idle BLAS threads spin, and xdist already gives every core a process.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # As in the `mjnav` program: imports and Numba create millions of objects that never become garbage.
    gc.set_threshold(200_000, 50, 100)
    # With PYTHONDONTWRITEBYTECODE set, every subprocess would otherwise compile the whole package again.
    if sys.dont_write_bytecode:
        compileall.compile_dir(_ROOT / "mjnav", quiet=2)
    # The server of `forked_workers` imports from `tests`, in whatever folder it is started.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))


@pytest.fixture(autouse=True)
def _shortcuts(request, monkeypatch):
    """Skip the work that most tests repeat and never look at. pyproject.toml describes the markers."""
    from mjnav.plants.engine import export

    if not request.node.get_closest_marker("full_export"):
        monkeypatch.setattr(export, "QUICK", export.QUICK._replace(budget=_SHORT_TRIAL_STEPS))
    if request.node.get_closest_marker("blank_plots"):
        monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda figure, renderer: None)
    if sys.platform == "linux" and not request.node.get_closest_marker("fresh_workers"):
        from tests.forked_workers import fork_workers

        fork_workers(monkeypatch)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in a fresh folder. Anything that would be a traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["mjnav", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=exit_.value.code or 0, out=out, err=err)

    return invoke
