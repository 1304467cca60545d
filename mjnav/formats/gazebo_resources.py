"""Finding the models and meshes that a Gazebo world names, in local folders only. Nothing is fetched."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import version_of
from mjnav.formats.lenient_xml import parse_xml
from mjnav.formats.packages import PackageSearch, folders_in, folders_with, split_uri
from mjnav.support.problems import errors_in
from mjnav.support.text import counted, read_text

_CONFIG = "model.config"
_DEFAULT_MODEL_FILE = "model.sdf"
_VARIABLES = (
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
    "GAZEBO_RESOURCE_PATH",
    "SDF_PATH",
)
_FUEL_ADDRESS = re.compile(
    r"https?://(?P<host>[^/]+)/+(?:\d+\.\d+/+)?(?P<owner>[^/]+)/+models/+(?P<name>[^/]+)"
    r"(?:/+(?P<version>\d+|tip))?(?:/+files/+(?P<path>.*))?/*",
    re.IGNORECASE,
)
_FUEL_HOSTS = ("fuel.gazebosim.org", "fuel.ignitionrobotics.org")
"""The present and the former name of one server."""


def checked_ignore_missing(given: object) -> list[str]:
    """Return the URIs that the key `ignore_missing` lists."""
    uris = [given] if isinstance(given, str) else given
    if not isinstance(uris, list | tuple) or not all(isinstance(uri, str) for uri in uris):
        raise InputError(f'ignore_missing: write a list of URIs, such as ["model://sofa"], not {given!r:.60}')
    return [uri.strip().rstrip("/") for uri in uris]


def model_name_in(uri: str) -> str:
    """Return the model that a `model://` URI or a Fuel address names as a whole, or an empty string."""
    address = _FUEL_ADDRESS.fullmatch(uri)
    name, path = (unquote(address["name"]), address["path"]) if address else split_uri(uri)
    return "" if path else name


class ResourceSearch:
    """The local folders in which one world's models and meshes are looked for."""

    def __init__(self, world: Path, model_paths: Sequence[Path]) -> None:
        self._folder = Path(os.path.abspath(world)).parent  # noqa: PTH100 (a symlinked file belongs where its link is)
        self._model_paths = [path.absolute() for path in model_paths]
        self._packages = PackageSearch(world, model_paths, _VARIABLES)
        self.matched_by_name: dict[str, Path] = {}
        """The files that were taken for a URI only because a folder has the model's name, by URI."""

    def find(self, uri: str, referrer: Path, *, is_model: bool) -> Path | None:
        """Return the mesh file, or the model's SDF file, that a URI in the file `referrer` names. None if missing."""
        for candidate, is_exact in self._candidates(uri, referrer.parent, is_model):
            file = _model_file(candidate) if is_model and os.path.isdir(candidate) else candidate  # noqa: PTH112
            if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a very long name)
                if not is_exact:
                    self.matched_by_name[uri] = file
                return file
        return None

    def missing_message(self, uris: Sequence[str]) -> str:
        """Return the error for missing models and meshes: all their URIs, the folders searched, and the remedies."""
        folders = dict.fromkeys([*self._roots, *self._packages.folders, *self._fuel_caches])
        return (
            f"{counted(len(uris), 'model or mesh file')} cannot be found: {', '.join(uris)}\n"
            f"Searched {', '.join(map(str, folders))}. Nothing is downloaded.\n"
            "Add the folder that holds each to model_paths, GZ_SIM_RESOURCE_PATH or GAZEBO_MODEL_PATH. To go on "
            f"without them, unchecked for collision, set ignore_missing = {json.dumps(uris, ensure_ascii=False)}"
        )

    def _candidates(self, uri: str, folder: Path, is_model: bool) -> Iterator[tuple[Path, bool]]:
        """Yield the paths that a URI may name, best first, and whether Gazebo would look there too."""
        address = _FUEL_ADDRESS.fullmatch(uri)
        name, path = split_uri(uri)
        if address:
            name, path = unquote(address["name"]), unquote(address["path"] or "")
            cached = self._cached_models(name, address["host"], unquote(address["owner"]), address["version"])
            yield from ((model / path, True) for model in cached)
            yield from ((model / path, False) for model in self._models_named(name, folder))
        elif name:
            yield from ((model / path, True) for model in self._models_named(name, folder))
            yield from ((model / path, False) for model in self._cached_models(name))
        elif path.startswith("file://") or "://" not in path:
            local = unquote(path.removeprefix("file://")) if path.startswith("file://") else path
            yield folder / local, True
            if is_model or local != path:  # A mesh's plain relative path starts only from the file that gives it.
                yield from ((root / local, True) for root in self._roots)

    def _models_named(self, name: str, folder: Path) -> Iterator[Path]:
        """Yield the folders that may be a model or a package of this name, for a file in `folder`."""
        if folder.name == name:
            yield folder
        yield from (root / name for root in self._roots)
        package = self._packages.find(name)
        if package:
            yield package
        if name in self._nested_models:
            yield self._nested_models[name]
        # A model from Fuel is in a folder for its version, and names its own meshes with model://.
        if folder.name.isdecimal() and _same_name(folder.parent.name, name):
            yield folder

    @cached_property
    def _roots(self) -> list[Path]:
        """The existing folders whose entries `model://` can name, in the order in which they are searched."""
        own = [self._folder, self._packages.own_package or self._folder.parent, *self._exported_folders()]
        listed = [folder for variable in _VARIABLES for folder in folders_in(variable)]
        tops = [*own, *self._model_paths, *listed]
        roots = [*(root for top in tops for root in (top / "models", top)), _in_home(".gazebo/models")]
        return [root for root in dict.fromkeys(roots) if os.path.isdir(root)]  # noqa: PTH112

    def _exported_folders(self) -> list[Path]:
        """Return the model folders that the `package.xml` of the world's own package exports."""
        package = self._packages.own_package
        if package is None:
            return []
        try:
            manifest = parse_xml(read_text(package / "package.xml"))
        except InputError:
            return []
        paths = [export.get("gazebo_model_path", "") for export in manifest.iterfind("export/gazebo_ros")]
        return [package / entry.replace("${prefix}", ".") for path in paths for entry in path.split(":") if entry]

    @cached_property
    def _nested_models(self) -> dict[str, Path]:
        """The models in subfolders of the world's own package and of `model_paths`, by name."""
        models: dict[str, Path] = {}
        for top in (self._packages.own_package or self._folder / "models", *self._model_paths):
            for folder in folders_with(_CONFIG, top):
                models.setdefault(folder.name, folder)
        return models

    @cached_property
    def _fuel_caches(self) -> list[Path]:
        chosen = [*folders_in("GZ_FUEL_CACHE_PATH"), *folders_in("IGN_FUEL_CACHE_PATH")]
        return chosen or [_in_home(".gz/fuel"), _in_home(".ignition/fuel")]

    def _cached_models(self, name: str, host: str = "", owner: str = "", version: str | None = None) -> list[Path]:
        """Return a model's folders in Fuel's cache: in this version, or else the newest. Empty parts match any."""
        hosts = _FUEL_HOSTS if host.lower() in _FUEL_HOSTS else (host,)
        servers = [server for cache in self._fuel_caches for each in hosts for server in _subfolders(cache, each)]
        owners = [folder for server in servers for folder in _subfolders(server, owner)]
        models = [model for folder in owners for model in _subfolders(folder / "models", name)]
        wanted = "" if version is None or version.lower() == "tip" else version
        versions = [folder for model in models for folder in _subfolders(model, wanted) if folder.name.isdecimal()]
        return sorted(versions, key=lambda folder: -int(folder.name))[:1]


def _in_home(path: str) -> Path:
    return Path(os.path.expanduser("~")) / path  # noqa: PTH111 (Path.home raises if there is no home folder)


def _same_name(folder_name: str, name: str) -> bool:
    """Return whether a folder in Fuel's cache has this name. The cache changes the case, and may escape spaces."""
    return unquote(folder_name).lower() == name.lower()


def _subfolders(folder: Path, name: str) -> list[Path]:
    """Return the entries of a folder in Fuel's cache that have this name, or all of them if it is empty."""
    try:
        return sorted(entry for entry in folder.iterdir() if not name or _same_name(entry.name, name))
    except OSError:
        return []


def _model_file(folder: Path) -> Path:
    """Return the SDF file of a model's folder. As in Gazebo, it is the newest version that `model.config` lists."""
    config = folder / _CONFIG
    if not os.path.isfile(config):  # noqa: PTH113
        return folder / _DEFAULT_MODEL_FILE
    with errors_in(config):
        choices = [each for each in parse_xml(read_text(config)).iterfind("sdf") if (each.text or "").strip()]
        if not choices:
            raise InputError('it names no SDF file: add one, as in <sdf version="1.9">model.sdf</sdf>')
    return folder / (max(choices, key=version_of).text or "").strip()
