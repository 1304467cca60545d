"""Opening whatever a user names as a scene."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mjnav.errors import InputError
from mjnav.scenario.bundled import SCENES, scene_path
from mjnav.scenario.model import Scenario, overridden
from mjnav.scenario.overrides import Document
from mjnav.scenario.setup import prepare
from mjnav.scenario.toml_file import FILE_KEYS, read_toml
from mjnav.support.file_kinds import MJCF, SCENARIO, expecting
from mjnav.support.text import read_text


def load(scene: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Open a TOML scenario, an MJCF file, or a bundled scene by its name.

    `overrides` changes keys as `--set` does: `{"controller.k_v": 5}`. Raises `InputError` for a scenario that
    cannot be run.
    """
    path = _locate(os.fspath(scene))
    with expecting(path, "a TOML or MJCF scene", SCENARIO, MJCF):
        document = _read(path)
    overrides = {key: _beside(path, key, value) for key, value in (overrides or {}).items()}
    try:
        scenario = overridden(document, overrides)
        prepare(scenario)
    except InputError as error:
        raise InputError("\n".join(f"{scene}: {line}" for line in str(error).splitlines())) from None
    return scenario


def _locate(scene: str) -> Path:
    if os.path.isfile(scene):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return Path(scene)
    if scene in SCENES:
        return scene_path(scene)
    nearest = difflib.get_close_matches(scene, SCENES, n=1)
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Give a TOML or MJCF file, or one of: {', '.join(SCENES)}"
    raise InputError(f"{scene}: there is no such file or bundled scene. {hint}")


def _read(path: Path) -> Document:
    if path.suffix.lower() in (".xml", ".mjcf") or read_text(path).lstrip().startswith("<"):
        from mjnav.mjcf.scene.reader import read_scene_file
        from mjnav.plants.engine.plugins import register_plugins

        register_plugins()
        return read_scene_file(path)
    return read_toml(path)


def _beside(scene: Path, key: str, value: Any) -> Any:
    """A file named in an override is looked for in the working folder, and then beside the scene."""
    if key.rpartition(".")[2] in FILE_KEYS and isinstance(value, str) and not os.path.exists(value):  # noqa: PTH110
        return scene.parent / value
    return value
