"""The README's commands, and the code and scenarios in the manual, as a new user would try them."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.formats.map_files import ros_files
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.scenario.bundled import scene_path
from tests import tutorial
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL_VIDEO = ("--size", "320x180")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def lines_of(script):
    return script.replace("\\\n", "").splitlines()


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in lines_of(block)]
    return [words for words in lines if words]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
def test_the_readmes_commands(cli):
    Path("examples").symlink_to(ROOT / "examples")
    recipes = dict(re.findall(r"^(\w+):.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert ["make", "test"] in commands(PAGES[0]) and recipes["test"].startswith("pytest")
    printed = []
    for words in commands(PAGES[0]):
        if words == ["make", "demo"]:
            words = [*shlex.split(recipes["demo"]), *SMALL_VIDEO]
        if words[0] == "mjnav":
            result = cli(*words[1:])
            assert result.status == 0, words
            printed += result.out.splitlines()
    assert set(blocks(PAGES[0], "text")[0].splitlines()) <= set(printed)
    assert {"rollout.mp4", "report.html"} <= {path.name for path in Path("runs/demo").iterdir()}


@pytest.mark.slow
def test_the_tutorial(cli):
    """`make oldest-test` follows it again with the installed program, and with the video at full size."""

    def run(*arguments):
        return cli(*arguments, *SMALL_VIDEO) if arguments[0] == "render" else cli(*arguments)

    assert tutorial.follow(run) == len(commands(tutorial.PAGE))


@pytest.mark.parametrize(
    "name", ["README.md", "docs/scenarios.md", "docs/mujoco.md", "docs/environments.md", "docs/figures.md"]
)
@pytest.mark.slow
def test_python_examples(name, cli):
    if name == "docs/mujoco.md":
        assert cli(*commands(ROOT / name)[0][1:]).status == 0
    exec(blocks(ROOT / name, "python")[0], {})


@pytest.mark.parametrize(
    "name", ["scenarios", "maps", "multirotors", "wheels", "robots", "movers", "lidar", "events", "guard"]
)
@pytest.mark.slow
def test_scenario_examples(name, tmp_path):
    files = ros_files(OccupancyMap(np.zeros((60, 120), bool), 0.05, (-3.0, -1.5, 0.0)), "office")
    files["drone.xml"] = scene_path("vehicles/quadrotor").read_bytes()
    files["car.xml"] = scene_path("vehicles/diffdrive").read_bytes()
    files["cart.urdf.xacro"] = (ROOT / "examples" / "cart.urdf.xacro").read_bytes()
    (tmp_path / "models").mkdir()
    files["people.txt"] = b"0 1 6 -4\n250 1 6 4\n"
    for file, content in files.items():
        (tmp_path / file).write_bytes(content)
    first, *others = blocks(ROOT / "docs" / f"{name}.md", "toml")
    for text in (first, *others):
        (tmp_path / "example.toml").write_text(text, encoding="utf-8")
        assert mjnav.run(mjnav.load(tmp_path / "example.toml", {"duration": 200})).verdict == "reached"


def test_every_key_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES if page.name != "api.md")
    schema = mjnav.Scenario.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`|{key} =", text)] == []


def test_every_public_name_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in mjnav.__all__ if name not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), (target, anchor)


def test_the_version_is_the_packages():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == mjnav.__version__
