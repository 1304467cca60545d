"""Compare the poses of a Gazebo world's links and collisions with libsdformat's, on random frames or on given files."""

import argparse
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from mjnav.errors import InputError
from mjnav.formats.gazebo_elements import Pose
from mjnav.formats.gazebo_frames import build_frames
from mjnav.formats.gazebo_includes import read_sdf_files
from mjnav.formats.gazebo_poses import world_poses
from mjnav.formats.gazebo_resources import ResourceSearch
from mjnav.formats.world_files import MAX_SHAPES
from mjnav.support.text import read_text

_TOLERANCE = 1e-9
"""In metres and radians."""
_BOX = "<geometry><box><size>1 1 1</size></box></geometry>"


class RandomWorld:
    """Writes a world whose frames refer to each other at random, without cycles, and the models that it includes."""

    def __init__(self, seed: int, folder: Path) -> None:
        self._random = np.random.default_rng(seed)
        self._folder = folder
        self._seed = seed
        self._count = 0

    def write(self) -> Path:
        """Write the files, and return the world's."""
        content, _ = self._contents(depth=0, is_world=True)
        path = self._folder / f"world_{self._seed}.sdf"
        path.write_text(f"<sdf version='1.11'><world name='w'>{content}</world></sdf>")
        return path

    def _name(self, kind: str) -> str:
        self._count += 1
        return f"{kind}_{self._seed}_{self._count}"

    def _maybe(self, names: list[str], chance: float = 0.7) -> str:
        """Return one of the names, or an empty string."""
        return str(self._random.choice(names)) if names and self._random.random() < chance else ""

    def _pose(self, frames: list[str]) -> str:
        angles = self._random.uniform(-1.5, 1.5, 3) * [2, 1, 2]
        formats = [
            ("", angles),
            ("degrees='true'", np.degrees(angles)),
            ("rotation_format='quat_xyzw'", Rotation.from_euler("xyz", angles).as_quat()),
        ]
        attribute, rotation = formats[self._random.integers(3)]
        numbers = " ".join(map(str, [*self._random.uniform(-3, 3, 3).tolist(), *rotation.tolist()]))
        return f"<pose {attribute} relative_to='{self._maybe(frames)}'>{numbers}</pose>"

    def _link(self, name: str, frames: list[str]) -> str:
        collision = f"<collision name='c'>{self._pose([*frames, name])}{_BOX}</collision>"
        return f"<link name='{name}'>{self._pose(frames)}{collision}</link>"

    def _contents(self, depth: int, is_world: bool = False) -> tuple[str, list[str]]:
        """Return the shuffled children of a world or a model, and the names of the frames in it."""
        own = "world" if is_world else "__model__"
        elements: list[str] = []
        frames: list[str] = []
        links: list[str] = []
        kinds = ["frame", "model"] if is_world else ["frame", "link", "joint"] + ["model"] * (depth < 3)
        for kind in ["model" if is_world else "link", *self._random.choice(kinds, 4)]:
            name = self._name(kind)
            known = [own, *frames]
            if kind == "model":
                element, names = self._model(name, known, depth + 1, can_merge=not is_world)
                elements.append(element)
                frames += names
                continue
            if kind == "link":
                elements.append(self._link(name, known))
                links.append(name)
            elif kind == "joint":
                ends = f"<parent>world</parent><child>{self._random.choice(links)}</child>"
                elements.append(f"<joint name='{name}' type='fixed'>{ends}{self._pose(known)}</joint>")
            else:
                elements.append(f"<frame name='{name}' attached_to='{self._maybe(known)}'>{self._pose(known)}</frame>")
            frames.append(name)
        return "".join(self._random.permutation(elements)), frames

    def _model(self, name: str, frames: list[str], depth: int, can_merge: bool) -> tuple[str, list[str]]:
        """Return a model that is written out, included or merged, and the names that it adds to its parent."""
        content, inner = self._contents(depth)
        placement = self._maybe(inner, 0.4)
        scoped = [name, f"{name}::__model__", *(f"{name}::{each}" for each in inner)]
        if self._random.random() < 0.5:
            return f"<model name='{name}' placement_frame='{placement}'>{self._pose(frames)}{content}</model>", scoped
        model = f"<model name='original_{name}' placement_frame='{placement}'>{self._pose([])}{content}</model>"
        (self._folder / f"{name}.sdf").write_text(f"<sdf version='1.11'>{model}</sdf>")
        overrides = f"<uri>model://{name}.sdf</uri><name>{name}</name>"
        if self._random.random() < 0.8:
            overrides += self._pose(frames)
            placement = self._maybe(inner, 0.4)
            overrides += f"<placement_frame>{placement}</placement_frame>" if placement else ""
        if can_merge and self._random.random() < 0.4:
            return f"<include merge='true'>{overrides}</include>", inner
        return f"<include>{overrides}</include>", scoped


def _mjnav_poses(path: Path, models: Path) -> dict[str, Pose]:
    """Return the poses before any saved state, which libsdformat does not apply. Missing meshes do not matter."""
    search = ResourceSearch(path, [models])
    world = build_frames(read_sdf_files(path, read_text(path), search, ["https:", "file:"], MAX_SHAPES)[0])
    for state in world.element.findall("state"):
        world.element.remove(state)
    poses = world_poses(world).items()
    return {f"{frame.tag} {'::'.join(frame.path)}": pose for frame, pose in poses if frame.tag in ("link", "collision")}


def _compare(python: str, files: list[Path], models: Path) -> None:
    script = Path(__file__).with_name("libsdformat_poses.py")
    output = subprocess.run([python, script, models, *files], capture_output=True, text=True, check=True).stdout
    tally: Counter[str] = Counter()
    errors = [0.0]
    for file, expected in json.loads(output.splitlines()[-1]).items():
        if expected is None:
            tally["refused by libsdformat"] += 1
            continue
        try:
            poses = _mjnav_poses(Path(file), models)
        except InputError as error:
            tally["refused by mjnav"] += 1
            print(f"{file}: {error}")
            continue
        gaps = [_gap(poses[name], expected[name]) for name in poses.keys() & expected.keys()]
        agrees = poses.keys() == expected.keys() and max(gaps, default=0) < _TOLERANCE
        tally["agree" if agrees else f"DIFFERENT: {file}"] += 1
        errors += gaps
    print(f"{dict(tally)}; {len(errors) - 1:,} poses, which differ by at most {max(errors):.2g} m or rad")


def _gap(pose: Pose, expected: list[float]) -> float:
    angle = (pose.rotation.inv() * Rotation.from_quat(expected[3:])).magnitude()
    return float(max(np.linalg.norm(pose.position - expected[:3]), angle))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.frames", description=__doc__)
    parser.add_argument("python", help="a Python that can import sdformat, as from conda-forge's sdformat-python")
    parser.add_argument("files", nargs="*", type=Path, help="SDF files; by default, random worlds")
    parser.add_argument("--models", type=Path, default=Path(), help="the folder of the models that the files include")
    parser.add_argument("--worlds", type=int, default=100, help="the number of random worlds")
    arguments = parser.parse_args()
    if arguments.files:
        _compare(arguments.python, arguments.files, arguments.models.absolute())
        return
    with tempfile.TemporaryDirectory() as scratch:
        files = [RandomWorld(seed, Path(scratch)).write() for seed in range(arguments.worlds)]
        _compare(arguments.python, files, Path(scratch))


if __name__ == "__main__":
    main()
