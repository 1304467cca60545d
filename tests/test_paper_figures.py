import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[1] / "examples" / "paper_figures.py"


def draw(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, *map(str, arguments)])
    runpy.run_path(str(SCRIPT), run_name="__main__")


def test_every_figure_is_drawn(tmp_path, monkeypatch):
    draw(monkeypatch, tmp_path, "--duration", 0.5)
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        *("spheres2d_paths", "spheres2d_signals", "spheres2d_disturbed_signals"),
        *("spheres3d_paths", "spheres3d_signals", "stars2d_paths", "fleet_initial", "fleet_signals"),
    }
    for path in tmp_path.iterdir():
        with Image.open(path) as image:
            saturation = np.asarray(image.convert("RGB").convert("HSV"))[..., 1]
        assert (saturation > 180).sum() > 100, f"{path.name} shows no robot"


def test_one_world_goes_to_the_default_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    draw(monkeypatch, "--only", "stars2d")
    assert [path.name for path in (tmp_path / "runs" / "paper_figures").iterdir()] == ["stars2d_paths.png"]
    assert "stars2d: reached" in capsys.readouterr().out
