"""The `mjnav` program shows what it compiles, and shares the work with one helper process that never outlives it."""

import os
import subprocess
import sys
import threading
from contextlib import nullcontext

import pytest

from mjnav.cli import compiling
from mjnav.compilation import compilation_of, watching_compilation
from mjnav.jit import compiled
from mjnav.support.processes import start_module
from tests.helpers import python

pytestmark = pytest.mark.fresh_workers

LIST_CACHE_FILES = """
import sys
from mjnav.jit.cache import CachingCompiler

def file_name(*arguments, original=CachingCompiler._file_name):
    print("needs", original(*arguments))
    return original(*arguments)

CachingCompiler._file_name = file_name
"""


@pytest.fixture
def helpers(tmp_path, monkeypatch):
    """The helper processes that are started, on a machine with two cores and an empty cache."""
    started = []

    def start(*arguments, **keywords):
        started.append(start_module(*arguments, **keywords))
        return started[-1]

    monkeypatch.setenv("MJNAV_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "start_module", start)
    monkeypatch.setattr(compiling, "usable_cores", lambda: 2)
    return started


def compile_something(gain=2.0):
    assert compiled(lambda x: gain * x)(1.0) == gain


def test_watchers_hear_only_of_what_is_not_cached(helpers):
    names = []
    with watching_compilation(lambda name: nullcontext(names.append(name))):
        compile_something()
        compile_something()
    assert names == [f"{__name__}.<lambda>"]


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_one_helper_is_started_and_ends_with_the_command(is_interrupted, helpers, tmp_path):
    with pytest.raises(KeyboardInterrupt) if is_interrupted else nullcontext(), compiling.assisted_compilation():
        compile_something(2.0)
        compile_something(3.0)
        if is_interrupted:
            raise KeyboardInterrupt
    assert len(helpers) == 1 and helpers[0].returncode is not None
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.slow
def test_a_helper_exits_by_itself_if_the_command_is_killed(helpers, tmp_path):
    helper = start_module("mjnav.cli.compile_ahead", stdout=subprocess.DEVNULL)
    helper.stdin.close()  # as the system does for a process that has died
    assert helper.wait(120) == 0
    assert not list(tmp_path.rglob("find_closest*"))


@pytest.mark.parametrize("reason", ["warm cache", "one core", "read-only cache", "no cache", "no interpreter"])
def test_compiling_needs_no_helper(reason, helpers, tmp_path, monkeypatch):
    if reason == "warm cache":
        compile_something()
    if reason == "one core":
        monkeypatch.setattr(compiling, "usable_cores", lambda: 1)
    if reason == "read-only cache":
        monkeypatch.setattr(os, "access", lambda path, mode: False)  # Permissions would not stop root.
    if reason == "no cache":
        (tmp_path / "cache").touch()
    if reason == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with compiling.assisted_compilation():
        compile_something()
    assert not helpers


def test_a_slow_function_is_named_while_it_compiles(monkeypatch):
    lines, printed = [], threading.Event()
    monkeypatch.setattr(compiling, "usable_cores", lambda: 1)
    monkeypatch.setattr(compiling.err, "print", lambda line: (lines.append(line), printed.set()))
    with compiling.assisted_compilation():
        monkeypatch.setattr(compiling, "_QUIET_SECONDS", 1000)
        with compilation_of("mjnav.law.quick"):
            pass
        monkeypatch.setattr(compiling, "_QUIET_SECONDS", 0)
        with compilation_of("mjnav.law.slow"):
            assert printed.wait(60)
    assert len(lines) == 1 and lines[0].startswith("compiling: law.slow, with 1 done, after ")


@pytest.mark.slow
def test_the_helper_compiles_only_what_a_run_needs(tmp_path):
    def files_needed_by(code, *arguments):
        result = python("-c", LIST_CACHE_FILES + code, *arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        return {line for line in result.stdout.splitlines() if line.startswith("needs")}

    ahead = files_needed_by("from mjnav.cli.compile_ahead import rehearse; rehearse()")
    needed = files_needed_by("from mjnav.cli import main; main()", "run", "spheres2d")
    assert ahead < needed and len(ahead) > len(needed) / 2


@pytest.mark.slow
def test_a_run_among_spheres_imports_only_the_parts_of_scipy_that_it_uses(tmp_path):
    code = (
        "import sys, mjnav; mjnav.save(mjnav.run(mjnav.load('spheres2d', {'duration': 1})), 'out');"
        "print([name for name in ('ndimage', 'integrate', 'stats', 'signal') if 'scipy.' + name in sys.modules])"
    )
    assert python("-c", code, cwd=tmp_path).stdout.strip() == "[]"
