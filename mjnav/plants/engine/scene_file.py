"""Opening a scene."""

from pathlib import Path

from mjnav.mjcf.opening import opened
from mjnav.plants.engine.mjcf.names import DEFERRED
from mjnav.plants.engine.mjcf.reader import read_model
from mjnav.plants.engine.plugins import register_plugins
from mjnav.scenario.overrides import Document


def read_mjcf(path: Path) -> Document:
    """The scene's scenario, not yet validated."""
    register_plugins()
    with opened(path) as spec:
        spec.add_text(name=DEFERRED, data="true")
        return read_model(spec.compile())
