"""A user's controller, packed so that a machine with nothing but mjnav can run it."""

import ast
import hashlib
import importlib.util
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from numba import cloudpickle  # unlike pickle, it takes classes defined in a script or a notebook

from mjnav.controllers.choice import BUILT_IN, ControllerChoice, choose_controller, name_of
from mjnav.errors import InputError, SetupError
from mjnav.scenario.model import Scenario

FOLDER = "controller"
"""Where a study's folder keeps the sources."""
_CLASS_TAG = re.compile(rb"\x8c [0-9a-f]{32}")
"""Cloudpickle tags each class with a random string, which is no part of what it does."""


class Parcel(NamedTuple):
    name: str
    """`file.py:Name`, relative to `home`, or `module:name`."""
    home: str
    sources: dict[str, bytes]
    """By path under `home`. An installed package has none."""
    pickled: bytes | None = None
    """For an object that no name leads to."""

    @property
    def is_file(self) -> bool:
        return self.name.rpartition(":")[0].endswith(".py")

    @property
    def saved_name(self) -> str:
        return f"{FOLDER}/{self.name}" if self.is_file else self.name

    @property
    def option(self) -> str:
        """What `--controller` takes, in a study's folder."""
        return "FILE.py:NAME" if self.pickled else self.saved_name

    @property
    def environment(self) -> list[str]:
        return [f"PYTHONPATH={FOLDER}"] if self.sources and not (self.is_file or self.pickled) else []

    @property
    def files(self) -> dict[str, bytes]:
        return {f"{FOLDER}/{path}": source for path, source in self.sources.items()}

    @property
    def fingerprint(self) -> str:
        content = self.name, sorted(self.sources.items()), _CLASS_TAG.sub(b"", self.pickled or b"")
        return hashlib.sha256(repr(content).encode()).hexdigest()


def pack(scenario: Scenario, choice: ControllerChoice) -> tuple[Scenario, Parcel | None]:
    """The scenario with its controller on record, and a parcel unless that is built in."""
    scenario, _ = choose_controller(scenario, choice)
    if choice is None or (isinstance(choice, str) and choice in BUILT_IN):
        return scenario, None
    parcel = _pack_name(choice) if isinstance(choice, str) else _pack_object(choice)
    return scenario.updated({"controller.name": parcel.saved_name}), parcel


def _pack_name(name: str) -> Parcel:
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        path = Path(source).resolve()
        return Parcel(f"{path.name}:{attribute}", str(path.parent), _with_imports(path.parent, [path]))
    package = source.partition(".")[0]
    home = _home_of(package)
    return Parcel(name, str(home), _with_imports(home, _files_of(home, package))) if home else Parcel(name, "", {})


def _pack_object(controller: Any) -> Parcel:
    name = name_of(controller)
    module, _, attribute = name.rpartition(":")
    parcel = _pack_name(name)
    if getattr(sys.modules.get(module), attribute, None) is controller and _is_importable(module):
        return parcel
    try:
        return parcel._replace(pickled=cloudpickle.dumps(controller))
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
def opened(parcel: Parcel | None, scenario: Scenario) -> Iterator[ControllerChoice]:
    """Yields the controller as if in a new process, so that no rollout sees what another left in it."""
    with ExitStack() as stack:
        try:
            choice = _unpack(parcel, stack) if parcel else None
            if isinstance(choice, str):
                choose_controller(scenario, choice)
        except Exception as error:
            raise SetupError(f"a worker cannot load the controller. Install what it needs there. {error}") from None
        yield choice


def _unpack(parcel: Parcel, stack: ExitStack) -> ControllerChoice:
    home = Path(parcel.home)
    if not _is_intact(parcel):  # the originals are preferred, for any data files beside them
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mjnav-")))
        for name, source in parcel.sources.items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_bytes(source)
    if parcel.sources:
        stack.callback(_forget, home, parcel, list(sys.path), set(sys.modules))
        sys.path.insert(len(sys.path) if parcel.is_file else 0, str(home))
    if not parcel.pickled:
        return str(home / parcel.name) if parcel.is_file else parcel.name
    return pickle.loads(parcel.pickled)


def _is_intact(parcel: Parcel) -> bool:
    try:
        return all(Path(parcel.home, name).read_bytes() == source for name, source in parcel.sources.items())
    except OSError:
        return False


def _forget(home: Path, parcel: Parcel, search_path: list[str], known: set[str]) -> None:
    packages = {name.partition("/")[0].removesuffix(".py") for name in parcel.sources}
    for name in set(sys.modules) - known:
        if name.partition(".")[0] in packages or name.startswith("mjnav_controller_"):
            del sys.modules[name]
    sys.path[:] = search_path
    sys.path_importer_cache.pop(str(home), None)
