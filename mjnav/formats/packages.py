"""Finding ROS packages and Gazebo models on this machine, and the files that URIs name. Nothing is fetched."""

import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from mjnav.errors import InputError
from mjnav.formats.lenient_xml import parse_xml
from mjnav.support.text import read_text

_MANIFEST = "package.xml"
_IN_A_PACKAGE = re.compile(r"(?:package|model)://([^/]+)/*(.*)|(?:file://)?\$\(find\s+([^)\s]+)\s*\)/*(.*)", re.DOTALL)
_WORKSPACE_FOLDERS = ("src", "share")
"""The names of the folders that hold all the packages of a ROS workspace, or of an installation."""
_WORKSPACE_LEVELS = 4
"""How far above a package its workspace is looked for."""
_SEARCH_DEPTH = 5
_MAX_FOLDERS = 20_000
"""The most subfolders of one search folder that are looked into."""
_IGNORE_MARKERS = ("COLCON_IGNORE", "CATKIN_IGNORE", "AMENT_IGNORE")


class PackageSearch:
    """The packages that one file can refer to. A package is named by its `package.xml`, or else by its folder."""

    def __init__(self, file: Path, model_paths: Sequence[Path] = (), variables: Sequence[str] = ()) -> None:
        """Search near `file`, in `model_paths`, in ROS's folders, and in those of further environment `variables`."""
        self._folder = Path(os.path.abspath(file)).parent  # noqa: PTH100 (a symlinked file belongs where its link is)
        self._model_paths = [path.absolute() for path in model_paths]
        self._variables = ("ROS_PACKAGE_PATH", *variables)
        self._indexes: dict[Path, dict[str, Path]] = {}

    @cached_property
    def own_package(self) -> Path | None:
        """The folder of the package that holds the file, if any."""
        return next((folder for folder in self._ancestors if os.path.isfile(folder / _MANIFEST)), None)  # noqa: PTH113

    @property
    def _ancestors(self) -> list[Path]:
        return [self._folder, *self._folder.parents]

    @cached_property
    def folders(self) -> list[Path]:
        """The folders that are searched, with their subfolders, in order."""
        own = self.own_package
        nearby = [self._folder]
        if own:
            workspaces = [folder for folder in own.parents[:_WORKSPACE_LEVELS] if folder.name in _WORKSPACE_FOLDERS]
            nearby = [own.parent, *workspaces[:1]]
        listed = [folder for variable in self._variables for folder in folders_in(variable)]
        installed = [prefix / "share" for prefix in folders_in("AMENT_PREFIX_PATH")]
        return list(dict.fromkeys([*self._model_paths, *nearby, *listed, *installed]))

    def find(self, name: str) -> Path | None:
        """Return the folder of a package, or None. The file's own package comes before any other of that name."""
        if self.own_package and _package_name(self.own_package) == name:
            return self.own_package
        for folder in self.folders:
            if folder not in self._indexes:
                self._indexes[folder] = _packages_under(folder)
            if name in self._indexes[folder]:
                return self._indexes[folder][name]
        # A description is often copied without its package.xml.
        unlisted = [folder for folder in self._ancestors if folder.name == name]
        unlisted += [folder / name for folder in self.folders if os.path.isdir(folder / name)]  # noqa: PTH112
        return unlisted[0] if unlisted else None

    def resolve(self, uri: str) -> Path | None:
        """Return the path that a URI names, which need not exist. Return None for a missing package or a web address.

        The URI is `package://`, `model://`, `$(find ...)`, `file://`, or a path relative to the file.
        """
        package, path = split_uri(uri)
        if package:
            folder = self.find(package)
            return folder / path if folder else None
        if path.startswith("file://"):
            return self._folder / unquote(path.removeprefix("file://"))
        return None if "://" in path else self._folder / path

    def advice(self) -> str:
        """Return a sentence that says where packages were looked for, and how to add a folder."""
        return (
            f"Searched {', '.join(map(str, self.folders))}. Nothing is downloaded: add the folder that holds a missing "
            "package to model_paths, ROS_PACKAGE_PATH or AMENT_PREFIX_PATH"
        )


def checked_model_paths(given: object) -> list[Path]:
    """Return the folders that the key `model_paths` lists."""
    folders = [given] if isinstance(given, str | Path) else given
    if not isinstance(folders, list | tuple) or not all(isinstance(folder, str | Path) for folder in folders):
        raise InputError(f'model_paths: write a list of folders, such as ["models"], not {given!r:.60}')
    for folder in folders:
        if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on a very long name)
            raise InputError(f"model_paths: there is no folder {folder}: check the path, relative to the scenario")
    return [Path(folder) for folder in folders]


def split_uri(uri: str) -> tuple[str, str]:
    """Return the package that a URI names, and the path inside it. Any other URI is returned whole, with no package."""
    uri = uri.strip().replace("\\", "/")
    match = _IN_A_PACKAGE.fullmatch(uri)
    if not match:
        return "", uri
    return (match[1], match[2]) if match[1] else (match[3], match[4])


def folders_in(variable: str) -> list[Path]:
    """Return the folders that an environment variable lists."""
    return [Path(entry).absolute() for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _package_name(folder: Path) -> str:
    """Return the name in a folder's `package.xml`. If that cannot be read, return the folder's own name."""
    try:
        name = parse_xml(read_text(folder / _MANIFEST)).findtext("name", "").strip()
    except InputError:
        name = ""
    return name or folder.name


def _packages_under(top: Path) -> dict[str, Path]:
    """Return the folders under `top` that have a `package.xml`, by name. Of two with one name, the shallower wins."""
    packages: dict[str, Path] = {}
    for folder in folders_with(_MANIFEST, top):
        packages.setdefault(_package_name(folder), folder)
    return packages


def folders_with(manifest: str, top: Path) -> Iterator[Path]:
    """Yield the folders that have a file of this name, breadth first. As in ROS, their subfolders are not searched."""
    pending = deque([(top, 0)])
    for _ in range(_MAX_FOLDERS):
        if not pending:
            return
        folder, depth = pending.popleft()
        try:
            with os.scandir(folder) as entries:
                is_folder = {entry.name: entry.is_dir() for entry in entries}
        except (OSError, ValueError):
            continue
        if depth and any(marker in is_folder for marker in _IGNORE_MARKERS):
            continue
        if manifest in is_folder:
            yield folder
        elif depth < _SEARCH_DEPTH:
            names = sorted(name for name in is_folder if is_folder[name] and not name.startswith("."))
            pending += [(folder / name, depth + 1) for name in names]
