"""Packing a user's controller with its source files, so that a machine with only mjnav installed can run it."""

import ast
import hashlib
import importlib.util
import pickle
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mjnav.controllers.choice import ControllerChoice, choose_controller, name_of
from mjnav.controllers.kinds import KINDS
from mjnav.controllers.randomness import is_random_controller
from mjnav.errors import InputError, SetupError
from mjnav.jit.pickling import CodePickler, is_installed, is_user_module, without_class_tags
from mjnav.results.json_files import Record
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import scenario_files
from mjnav.support.files import write_files

SOURCES_FOLDER = "controller"
"""The subfolder of a study that holds the controller's source files."""
_OBJECT_PLACEHOLDER = "FILE.py:NAME"
"""Shown in a command in place of a controller that cannot be imported by name."""


class PackedController(NamedTuple):
    """A user's controller as source files and a name, or as a pickled object."""

    name: str
    """`file.py:Name`, relative to `root`, or `module:name`."""
    root: str
    """The folder that the source files were read from."""
    sources: dict[str, bytes]
    """The source files, by their paths under `root`. It is empty for an installed package."""
    pickled: bytes | None = None
    """An object that cannot be imported by name. It is not saved, so it is empty after a study is read back."""
    saved_fingerprint: str = ""
    """The fingerprint that a saved study recorded."""
    is_random: bool = False
    """Whether the controller draws random numbers."""

    @property
    def is_object(self) -> bool:
        """Whether the controller is a pickled object."""
        return self.pickled is not None

    @property
    def is_file(self) -> bool:
        """Whether the controller's name gives a file, and not a module."""
        return self.name.rpartition(":")[0].endswith(".py")

    @property
    def saved_name(self) -> str:
        """The controller's name as seen from a study's folder."""
        return f"{SOURCES_FOLDER}/{self.name}" if self.is_file else self.name

    @property
    def option(self) -> str:
        """The value of `--controller`, for a command that is run in a study's folder."""
        return _OBJECT_PLACEHOLDER if self.is_object else self.saved_name

    @property
    def environment(self) -> list[str]:
        """The environment variables that such a command needs."""
        is_module = not (self.is_file or self.is_object)
        return [f"PYTHONPATH={SOURCES_FOLDER}"] if is_module and self.sources else []

    @property
    def files(self) -> dict[str, bytes]:
        """The source files, by their paths in a study's folder."""
        return {f"{SOURCES_FOLDER}/{path}": source for path, source in self.sources.items()}

    @property
    def fingerprint(self) -> str:
        """A hash of the controller's code and state, to notice a change when a study is resumed."""
        content = self.name, sorted(self.sources.items()), without_class_tags(self.pickled or b"")
        return self.saved_fingerprint or hashlib.sha256(repr(content).encode()).hexdigest()


def pack(scenario: Scenario, choice: ControllerChoice) -> tuple[Scenario, PackedController | None]:
    """Return the scenario with the controller's name set, and the packed controller unless it is a registered one."""
    scenario, factory = choose_controller(scenario, choice)
    if choice is None or name_of(choice) in KINDS:
        return scenario, None
    packed = _pack_name(choice) if isinstance(choice, str) else _pack_object(choice)
    packed = packed._replace(is_random=factory is not None and is_random_controller(factory.source))
    return scenario.updated({"controller.name": packed.saved_name}), packed


def write_inputs(folder: Path, scenario: Scenario, controller: PackedController | None) -> None:
    """Write the scenario's files and the controller's sources into a study's folder."""
    write_files(folder, scenario_files(scenario) | (controller.files if controller else {}))


def controller_record(packed: PackedController | None) -> Record:
    """Return the keys that `read_controller` needs in a study's JSON file."""
    if packed is None:
        return {}
    return {
        "controller_is_object": packed.is_object,
        "controller_is_random": packed.is_random,
        "controller_sources": sorted(packed.sources),
    }


def read_controller(
    folder: Path, scenario: Scenario, record: Record, fingerprint: str = "", files_with_commands: Iterable[str] = ()
) -> PackedController | None:
    """Return the user's controller of a saved study, if it had one. Its sources are read as text, and never imported.

    The first release did not record whether the controller was an object. That shows in the `files_with_commands`.
    """
    name = scenario.controller.name
    if ":" not in name:  # A built-in or registered controller.
        return None
    root = folder / SOURCES_FOLDER
    paths = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    sources = {each: paths[each].read_bytes() for each in record.get("controller_sources", paths) if each in paths}
    is_object = record.get("controller_is_object")
    if is_object is None:
        files = [folder / file for file in files_with_commands]
        is_object = any(_OBJECT_PLACEHOLDER.encode() in path.read_bytes() for path in files if path.is_file())
    return PackedController(
        name=name.removeprefix(f"{SOURCES_FOLDER}/"),
        root="",
        sources=sources,
        pickled=b"" if is_object else None,
        saved_fingerprint=fingerprint,
        is_random=bool(record.get("controller_is_random")),
    )


def _pack_name(name: str) -> PackedController:
    """Pack a controller that is given as `file.py:Name` or `module:name`."""
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        path = Path(source).resolve()
        return PackedController(f"{path.name}:{attribute}", str(path.parent), _with_imports(path.parent, [path]))
    package = source.partition(".")[0]
    root = _import_root(package)
    if root is None:
        return PackedController(name, "", {})
    return PackedController(name, str(root), _with_imports(root, _source_files(root, package)))


def _pack_object(controller: Any) -> PackedController:
    """Pack a class, function or object: by its name if that imports it, and otherwise as a pickle."""
    name = name_of(controller)
    module, _, attribute = name.rpartition(":")
    packed = _pack_name(name)
    lacks_sources = is_user_module(module) and not packed.sources
    is_found_by_name = getattr(sys.modules.get(module), attribute, None) is controller
    if is_found_by_name and _is_importable(module) and not lacks_sources:
        return packed
    pickler = CodePickler()
    try:
        if lacks_sources and module != "__main__":
            pickler.dump_with_user_modules(controller)
        else:
            pickler.dump(controller)
    except Exception as error:
        raise InputError(
            f'controller: {name} cannot be sent to a worker ({error}): put its class in a file, and pass "file.py:Name"'
        ) from None
    return packed._replace(pickled=pickler.buffer.getvalue())


def _is_importable(module: str) -> bool:
    return module != "__main__" and getattr(sys.modules.get(module), "__spec__", None) is not None


def _import_root(package: str) -> Path | None:
    """Return the folder from which a user's module or package is imported, or None if it is installed."""
    if package == "mjnav" or not _is_importable(package):
        return None
    spec = importlib.util.find_spec(package)
    if spec is None:
        return None
    path = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""])))
    if not path.exists() or is_installed(path):
        return None
    return path.resolve().parent


def _source_files(root: Path, module: str) -> list[Path]:
    """Return the Python files of a top-level module or package under `root`."""
    if module == "mjnav":
        return []
    candidates = [root / f"{module}.py", *sorted((root / module).rglob("*.py"))]
    return [path for path in candidates if path.is_file()]


def _with_imports(root: Path, paths: list[Path]) -> dict[str, bytes]:
    """Read these files, and every module and package under `root` that they import."""
    sources: dict[str, bytes] = {}
    while paths:
        path = paths.pop()
        name = path.relative_to(root).as_posix()
        if name in sources:
            continue
        sources[name] = path.read_bytes()
        for module in _imported_modules(sources[name]):
            paths += _source_files(root, module)
    return sources


def _imported_modules(source: bytes) -> set[str]:
    """Return the top-level names of the modules that a source file imports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # A package may contain a broken file that is never imported.
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return {name.partition(".")[0] for name in names}


@contextmanager
def unpacked(packed: PackedController | None, scenario: Scenario) -> Iterator[ControllerChoice]:
    """Yield a freshly loaded controller, so that no rollout sees state that another has left in it."""
    with ExitStack() as cleanup:
        try:
            choice = _unpack(packed, cleanup) if packed else None
            if isinstance(choice, str):
                choose_controller(scenario, choice)
        except Exception as error:
            raise SetupError(f"a worker cannot load the controller. Install what it needs there. {error}") from None
        yield choice


def _unpack(packed: PackedController, cleanup: ExitStack) -> ControllerChoice:
    """Make the controller's sources importable until `cleanup` closes, and return its name or its object."""
    root = Path(packed.root)
    if not _originals_are_unchanged(packed):  # The originals are preferred, since data files may lie beside them.
        root = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mjnav-")))
        for name, source in packed.sources.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(source)
    if packed.sources:
        cleanup.callback(_unload, root, packed, list(sys.path), set(sys.modules))
        sys.path.insert(len(sys.path) if packed.is_file else 0, str(root))
    if packed.pickled:
        return pickle.loads(packed.pickled)
    return str(root / packed.name) if packed.is_file else packed.name


def _originals_are_unchanged(packed: PackedController) -> bool:
    try:
        return all(Path(packed.root, name).read_bytes() == source for name, source in packed.sources.items())
    except OSError:
        return False


def _unload(root: Path, packed: PackedController, earlier_path: list[str], earlier_modules: set[str]) -> None:
    """Remove the controller's modules from `sys.modules`, and restore `sys.path`."""
    packages = {name.partition("/")[0].removesuffix(".py") for name in packed.sources}
    for name in set(sys.modules) - earlier_modules:
        if name.partition(".")[0] in packages or name.startswith("mjnav_controller_"):
            del sys.modules[name]
    sys.path[:] = earlier_path
    sys.path_importer_cache.pop(str(root), None)
