"""Opening an MJCF file."""

import re
from pathlib import Path

import mujoco

from mjnav.errors import InputError
from mjnav.plants.engine.mjcf.names import DEFERRED
from mjnav.plants.engine.mjcf.reader import read_model
from mjnav.plants.engine.plugins import register_plugins
from mjnav.plants.engine.quiet import quiet_mujoco
from mjnav.scenario.overrides import Document
from mjnav.scenario.text import read_text


def read_mjcf(path: Path) -> Document:
    """The scene's scenario, not yet validated."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)  # its encoding no longer applies
    register_plugins()
    try:
        with quiet_mujoco():
            spec = _parse(path, text)
            spec.add_text(name=DEFERRED, data="true")
            return read_model(spec.compile())
    except (ValueError, mujoco.FatalError) as error:
        cause = str(error) if isinstance(error, InputError) else f"MuJoCo cannot load it: {str(error).strip()}"
        raise InputError(f"{path}: {cause}") from None


def _parse(path: Path, text: str) -> mujoco.MjSpec:
    # Under the file's own path, so that its includes and assets are found beside it.
    name = str(path.resolve().with_suffix(".xml"))
    return mujoco.MjSpec.from_file(name, include={name: text.encode()})
