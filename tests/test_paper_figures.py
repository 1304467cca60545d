import runpy
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[1] / "examples" / "paper_figures.py"


def draw(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, *map(str, arguments)])
    runpy.run_path(str(SCRIPT), run_name="__main__")


def test_every_figure_is_a_vector_pdf_with_embedded_fonts(tmp_path, monkeypatch):
    draw(monkeypatch, tmp_path, "--duration", 0.5)
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {
        *("spheres2d_paths", "spheres2d_disturbed_paths", "spheres2d_signals"),
        *("spheres3d_paths", "spheres3d_signals", "stars2d_paths", "fleet_initial", "fleet_signals"),
    }
    for path in tmp_path.iterdir():
        pdf = path.read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf, path.name


def test_one_world_goes_to_the_default_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    draw(monkeypatch, "--only", "stars2d")
    assert [path.name for path in (tmp_path / "runs" / "paper_figures").iterdir()] == ["stars2d_paths.pdf"]
    assert "stars2d: reached" in capsys.readouterr().out
