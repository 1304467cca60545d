"""The cache never serves machine code that is stale, damaged or for another processor."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.dispatcher import _FunctionCompiler

from mjnav.jit import c_callback, cache, compiled
from mjnav.jit.fingerprints import fingerprint
from mjnav.jit.linking import EntryCompiler
from tests.helpers import python

SOURCE = '''
import enum
from math import floor as rounded
from types import ModuleType

from mjnav.jit import compiled

GAIN = 2.0
package = ModuleType("package")
package.module = ModuleType("package.module")
package.module.OFFSET = 100.0

class Mode(enum.IntEnum):
    FAST = 1000

@compiled
def callee(x, bias=0.5):
    """A docstring."""
    return GAIN * rounded(x) + bias + package.module.OFFSET + Mode.FAST.value

@compiled
def entry(x):
    return callee(x)
'''
SCRIPT = """
from mjnav.jit import compiled

def scaled_by(gain):
    @compiled
    def scale(x):
        return gain * x
    return scale

import sys
print(*[scaled_by(float(gain))(1.0) for gain in sys.argv[1:]])
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("MJNAV_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compilations(folder, monkeypatch):
    """A list that grows each time that an entry point is compiled."""
    calls = []
    compile_uncached = _FunctionCompiler.compile

    def counted(compiler, *arguments):
        if compiler.pipeline_class is EntryCompiler:
            calls.append(arguments)
        return compile_uncached(compiler, *arguments)

    monkeypatch.setattr(_FunctionCompiler, "compile", counted)
    return calls


def define(source=SOURCE):
    """The source's `entry`, as a new process would see it."""
    namespace = {"__name__": __name__}
    exec(source, namespace)
    return namespace["entry"]


def double(x):
    return 2 * x


def run_script(*gains, **variables):
    result = python("-c", SCRIPT, *gains, env=os.environ | variables)
    return result.stdout.split(), "compiling" in result.stderr


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("bias=0.5", "bias=0.75", 0.25),
        ("GAIN = 2.0", "GAIN = 3.0", 1),
        ("+ bias", "- bias", -1),
        ("floor as", "ceil as", 2),
        ("OFFSET = 100.0", "OFFSET = 103.0", 3),
        ("FAST = 1000", "FAST = 1004", 4),
    ],
)
def test_an_edit_to_anything_that_a_function_reaches_recompiles_it(old, new, change, folder):
    assert define()(1.5) == 1102.5
    assert define(SOURCE.replace(old, new))(1.5) == 1102.5 + change


def test_rewording_and_moving_a_function_keeps_its_machine_code(compilations):
    reworded = SOURCE.replace("A docstring.", "Other words.").replace("GAIN = 2.0", "\n\nGAIN = 2.0\nMESSAGE = 'New.'")
    assert define()(1.5) == define(reworded)(1.5)
    assert len(compilations) == 1


def test_swapping_the_names_of_parameters_changes_the_fingerprint():
    assert fingerprint(lambda a, b: a - b) != fingerprint(lambda b, a: b - a)


def zero_a_block(content):
    middle = len(content) // 2
    return content[: middle - 2048] + bytes(4096) + content[middle + 2048 :]


@pytest.mark.parametrize(
    "damage",
    [zero_a_block, lambda content: content[:40], lambda content: b"", lambda content: bytes(len(content))],
    ids=["a block of zeros", "truncated", "empty", "all zeros"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(damage, folder, compilations):
    compiled(double)(1.0)
    (path,) = folder.glob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiled(double)(4.0), compiled(double)(5.0)] == [8, 10]
    assert len(compilations) == 2


def test_a_file_under_another_files_name_is_not_run(folder):
    define()(1.5)
    (other,) = folder.glob("*.nbc")
    compiled(double)(1.0)
    (own,) = set(folder.glob("*.nbc")) - {other}
    own.write_bytes(other.read_bytes())
    assert compiled(double)(4.0) == 8


def test_each_signature_and_calling_convention_has_its_own_file(folder, compilations):
    for _ in range(2):
        assert type(compiled(double)(1)) is int and type(compiled(double)(1.0)) is float
        assert c_callback(double, numba.float64(numba.float64)).ctypes(4.0) == 8
    assert len(compilations) == len(list(folder.glob("*.nbc"))) == 3


def test_a_warm_cache_that_is_read_only_is_used(folder, compilations, monkeypatch):
    """Permissions do not bind the root user, so the refusals are simulated too."""
    compiled(double)(1.0)

    def refuse(*_, **__):
        raise PermissionError

    folder.chmod(0o555)
    monkeypatch.setattr(os, "access", lambda *_, **__: False)
    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    assert compiled(double)(4.0) == 8 and len(compilations) == 1
    assert compiled(double)(4) == 8 and len(compilations) == 2
    assert len(list(folder.glob("*.nbc"))) == 1


def test_no_cache_is_needed(monkeypatch):
    monkeypatch.setenv("MJNAV_CACHE", os.devnull)
    assert compiled(double)(4.0) == 8


def test_a_process_that_holds_the_lock_and_never_finishes_only_causes_a_wait(folder, monkeypatch):
    compiled(double)(1.0)
    (path,) = folder.glob("*.nbc")
    path.unlink()
    with cache._locked(path):
        monkeypatch.setattr(cache, "_LOCK_TIMEOUT", 0.01)
        assert compiled(double)(4.0) == 8


@pytest.mark.slow
def test_processes_share_the_cache_but_not_across_processors_or_functions_of_one_name(folder):
    """Each first process gives its `scale` the same counter, from which Numba would make the same symbol."""
    first_runs = [subprocess.Popen([sys.executable, "-c", SCRIPT, gain], stdout=subprocess.PIPE) for gain in "223"]
    assert [process.communicate()[0].strip() for process in first_runs] == [b"2.0", b"2.0", b"3.0"]
    assert run_script(2, 3) == (["2.0", "3.0"], False)

    native = {path: path.read_bytes() for path in folder.glob("*.nbc")}
    assert run_script(2, NUMBA_CPU_NAME="generic") == (["2.0"], True)
    (generic,) = set(folder.glob("*.nbc")) - set(native)
    assert "-generic-" in generic.name and all(path.read_bytes() == content for path, content in native.items())


def test_disabling_numba_is_refused_by_the_variables_name(tmp_path):
    result = python("-m", "mjnav", "run", "spheres2d", cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert result.returncode == 2 and "NUMBA_DISABLE_JIT is set" in result.stderr and "Traceback" not in result.stderr
