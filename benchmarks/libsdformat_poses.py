"""Print libsdformat's world pose of each link and collision of some files, as JSON.

This runs in a Python that has libsdformat's bindings, and needs no mjnav. Its arguments are a folder of models, and
the files. A file that libsdformat refuses gets null.
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sdformat

_CODES_FOR_INERTIA = {"19", "9"}
"""The error codes for an invalid inertia, and for the world that has it."""


def _children(parent: Any, kind: str) -> list[Any]:
    return [getattr(parent, f"{kind}_by_index")(index) for index in range(getattr(parent, f"{kind}_count")())]


def _placed(entity: Any, parent_pose: Any, parent_frame: str) -> Any:
    pose = entity.semantic_pose().resolve(parent_frame)
    return pose if parent_pose is None else parent_pose * pose


def _poses_in(model: Any, model_pose: Any, scope: str) -> Iterator[tuple[str, Any]]:
    for link in _children(model, "link"):
        yield f"link {scope}::{link.name()}", _placed(link, model_pose, "__model__")
        for collision in _children(link, "collision"):
            yield f"collision {scope}::{link.name()}::{collision.name()}", _placed(collision, model_pose, "__model__")
    for nested in _children(model, "model"):
        yield from _poses_in(nested, _placed(nested, model_pose, "__model__"), f"{scope}::{nested.name()}")


def _poses_of(file: str, models: Path) -> dict[str, list[float]] | None:
    """Return x, y, z and a quaternion with its scalar last, by the kind and the scoped name of each frame."""
    config = sdformat.ParserConfig()
    config.add_uri_path("model://", str(models))
    config.set_find_callback(lambda name: str(models / name) if (models / name).exists() else "")
    root = sdformat.Root()
    try:
        root.load(file, config)
    except sdformat.SDFErrorsException as error:
        # A model with an invalid inertia is still loaded and placed.
        if set(re.findall(r"Error Code (\d+)", str(error))) - _CODES_FOR_INERTIA or "inertia" not in str(error):
            return None
    top_models = _children(root.world_by_index(0), "model") if root.world_count() else filter(None, [root.model()])
    poses = {}
    for model in top_models:
        for name, pose in _poses_in(model, _placed(model, None, ""), model.name()):
            turn = pose.rot()
            poses[name] = [pose.x(), pose.y(), pose.z(), turn.x(), turn.y(), turn.z(), turn.w()]
    return poses


if __name__ == "__main__":
    print(json.dumps({file: _poses_of(file, Path(sys.argv[1])) for file in sys.argv[2:]}))
