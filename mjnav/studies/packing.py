"""A user's controller, packed so that a machine with nothing but mjnav can run it."""

import ast
import hashlib
import importlib.util
import pickle
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from numba import cloudpickle  # unlike pickle, it takes classes defined in a script or a notebook

from mjnav.controllers.choice import BUILT_IN, ControllerChoice, choose_controller, name_of
from mjnav.errors import InputError, SetupError
from mjnav.results.json_files import Record
from mjnav.scenario.model import Scenario

FOLDER = "controller"
"""Where a study's folder keeps the sources."""
_OBJECT_OPTION = "FILE.py:NAME"
"""Stands in a command for a controller that no name leads to."""
_CLASS_TAG = re.compile(rb"\x8c [0-9a-f]{32}")
"""Cloudpickle tags each class with a random string, which is no part of what it does."""


class PackedController(NamedTuple):
    name: str
    """`file.py:Name`, relative to `home`, or `module:name`."""
    home: str
    sources: dict[str, bytes]
    """By path under `home`. An installed package has none."""
    pickled: bytes | None = None
    """For an object that no name leads to. A folder does not keep it, so one that was read back has it empty."""
    saved_fingerprint: str = ""
    """Of one that was read back from a folder."""
    is_random: bool = False
    """Whether the controller declares that it draws random numbers."""

    @property
    def is_object(self) -> bool:
        return self.pickled is not None

    @property
    def is_file(self) -> bool:
        return self.name.rpartition(":")[0].endswith(".py")

    @property
    def saved_name(self) -> str:
        return f"{FOLDER}/{self.name}" if self.is_file else self.name

    @property
    def option(self) -> str:
        """What `--controller` takes, in a study's folder."""
        return _OBJECT_OPTION if self.is_object else self.saved_name

    @property
    def environment(self) -> list[str]:
        return [f"PYTHONPATH={FOLDER}"] if self.sources and not (self.is_file or self.is_object) else []

    @property
    def files(self) -> dict[str, bytes]:
        return {f"{FOLDER}/{path}": source for path, source in self.sources.items()}

    @property
    def fingerprint(self) -> str:
        content = self.name, sorted(self.sources.items()), _CLASS_TAG.sub(b"", self.pickled or b"")
        return self.saved_fingerprint or hashlib.sha256(repr(content).encode()).hexdigest()


def pack(scenario: Scenario, choice: ControllerChoice) -> tuple[Scenario, PackedController | None]:
    """The scenario with its controller on record, and the controller packed unless it is built in."""
    scenario, _ = choose_controller(scenario, choice)
    if choice is None or (isinstance(choice, str) and choice in BUILT_IN):
        return scenario, None
    packed = _pack_name(choice) if isinstance(choice, str) else _pack_object(choice)
    packed = packed._replace(is_random=getattr(choice, "is_random", False))
    return scenario.updated({"controller.name": packed.saved_name}), packed


def controller_record(packed: PackedController | None) -> Record:
    """What `read_controller` needs in a study's JSON file."""
    if packed is None:
        return {}
    return {
        "controller_is_object": packed.is_object,
        "controller_is_random": packed.is_random,
        "controller_sources": sorted(packed.sources),
    }


def read_controller(
    folder: Path, scenario: Scenario, record: Record, fingerprint: str, commands_in: Iterable[str]
) -> PackedController | None:
    """The controller of a saved study, as text: nothing is imported.

    Early folders lack `controller_record`. Whether theirs was an object shows in the files named by `commands_in`.
    """
    name = scenario.controller.name
    if name in BUILT_IN:
        return None
    home = folder / FOLDER
    paths = {path.relative_to(home).as_posix(): path for path in home.rglob("*.py")}
    sources = {each: paths[each].read_bytes() for each in record.get("controller_sources", paths) if each in paths}
    is_object = record.get("controller_is_object")
    if is_object is None:
        files = [folder / each for each in commands_in]
        is_object = any(_OBJECT_OPTION.encode() in path.read_bytes() for path in files if path.is_file())
    return PackedController(
        name=name.removeprefix(f"{FOLDER}/"),
        home="",
        sources=sources,
        pickled=b"" if is_object else None,
        saved_fingerprint=fingerprint,
        is_random=bool(record.get("controller_is_random")),
    )


def _pack_name(name: str) -> PackedController:
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        path = Path(source).resolve()
        return PackedController(f"{path.name}:{attribute}", str(path.parent), _with_imports(path.parent, [path]))
    package = source.partition(".")[0]
    home = _home_of(package)
    if home is None:
        return PackedController(name, "", {})
    return PackedController(name, str(home), _with_imports(home, _files_of(home, package)))


def _pack_object(controller: Any) -> PackedController:
    name = name_of(controller)
    module, _, attribute = name.rpartition(":")
    packed = _pack_name(name)
    if getattr(sys.modules.get(module), attribute, None) is controller and _is_importable(module):
        return packed
    try:
        return packed._replace(pickled=cloudpickle.dumps(controller))
    except Exception as error:
        raise InputError(
            f'controller: {name} cannot be sent to a worker ({error}): put its class in a file, and pass "file.py:Name"'
        ) from None


def _is_importable(module: str) -> bool:
    return module != "__main__" and getattr(sys.modules.get(module), "__spec__", None) is not None


def _home_of(package: str) -> Path | None:
    """The folder that a user's own module is imported from."""
    spec = importlib.util.find_spec(package) if _is_importable(package) and package != "mjnav" else None
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    if not places or not (path := Path(next(iter(places)))).exists():
        return None
    return None if {"site-packages", "dist-packages"} & set(path.parts) else path.resolve().parent


def _files_of(home: Path, module: str) -> list[Path]:
    if module == "mjnav":
        return []
    return [path for path in (home / f"{module}.py", *sorted((home / module).rglob("*.py"))) if path.is_file()]


def _with_imports(home: Path, paths: list[Path]) -> dict[str, bytes]:
    """These files, and the modules and packages beside them that they import."""
    sources: dict[str, bytes] = {}
    while paths:
        path = paths.pop()
        if (name := path.relative_to(home).as_posix()) not in sources:
            sources[name] = path.read_bytes()
            paths += [found for module in _imported_by(sources[name]) for found in _files_of(home, module)]
    return sources


def _imported_by(source: bytes) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # a file in a package that nothing imports
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return {name.partition(".")[0] for name in names}


@contextmanager
def opened(packed: PackedController | None, scenario: Scenario) -> Iterator[ControllerChoice]:
    """Yields the controller as if in a new process, so that no rollout sees what another left in it."""
    with ExitStack() as stack:
        try:
            choice = _unpack(packed, stack) if packed else None
            if isinstance(choice, str):
                choose_controller(scenario, choice)
        except Exception as error:
            raise SetupError(f"a worker cannot load the controller. Install what it needs there. {error}") from None
        yield choice


def _unpack(packed: PackedController, stack: ExitStack) -> ControllerChoice:
    home = Path(packed.home)
    if not _is_intact(packed):  # the originals are preferred, for any data files beside them
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mjnav-")))
        for name, source in packed.sources.items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_bytes(source)
    if packed.sources:
        stack.callback(_forget, home, packed, list(sys.path), set(sys.modules))
        sys.path.insert(len(sys.path) if packed.is_file else 0, str(home))
    if not packed.pickled:
        return str(home / packed.name) if packed.is_file else packed.name
    return pickle.loads(packed.pickled)


def _is_intact(packed: PackedController) -> bool:
    try:
        return all(Path(packed.home, name).read_bytes() == source for name, source in packed.sources.items())
    except OSError:
        return False


def _forget(home: Path, packed: PackedController, search_path: list[str], known: set[str]) -> None:
    packages = {name.partition("/")[0].removesuffix(".py") for name in packed.sources}
    for name in set(sys.modules) - known:
        if name.partition(".")[0] in packages or name.startswith("mjnav_controller_"):
            del sys.modules[name]
    sys.path[:] = search_path
    sys.path_importer_cache.pop(str(home), None)
