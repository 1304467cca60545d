"""Opening a scene."""

from pathlib import Path

from mjnav.mjcf.model.opening import opened
from mjnav.mjcf.scene.names import DEFERRED
from mjnav.mjcf.scene.reader import read_model
from mjnav.plants.engine.plugins import register_plugins
from mjnav.scenario.overrides import Document


def read_mjcf(path: Path) -> Document:
    """The scene's scenario, not yet validated."""
    register_plugins()
    with opened(path) as spec:
        spec.add_text(name=DEFERRED, data="true")
        return read_model(spec.compile())
