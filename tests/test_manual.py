"""The README's commands, and the code and scenarios in the manual, as a new user would try them."""

import ast
import importlib
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

import mjnav
from mjnav.cli import app
from mjnav.formats.map_files import ros_files
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.scenario.bundled import SCENES, scene_path
from tests import tutorial
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL_VIDEO = ("--size", "320x180")
USER_PAGES = [page for page in PAGES if page.name not in ("architecture.md", "measurements.md")]
"""The other two may name internal modules, the tests' reference cases and the benchmarks' flags."""
PUBLIC_MODULES = ("mjnav", "mjnav.envs", "mjnav.sensing")
COMMANDS = typer.main.get_command(app).commands


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def lines_of(script):
    return script.replace("\\\n", "").splitlines()


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in lines_of(block)]
    return [words for words in lines if words]


def inline_code(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose)]


def mjnav_commands(page):
    """Return the arguments of each `mjnav` command, whether it is in a block or in a sentence."""
    inline = [span.split() for span in inline_code(page)]
    return [words[1:] for words in commands(page) + inline if words[0] == "mjnav" and len(words) > 1]


def flags_of(command):
    return {"--help", *(flag for parameter in command.params for flag in parameter.opts)}


def is_public(dotted_name):
    """Return whether a name such as `mjnav.envs.vector_env` is a public module, or starts with one of its exports."""
    module = max((name for name in PUBLIC_MODULES if f"{dotted_name}.".startswith(f"{name}.")), key=len)
    member = dotted_name.removeprefix(module).removeprefix(".").partition(".")[0]
    return not member or member in (*importlib.import_module(module).__all__, "__version__")


def imported_names(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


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
        if words[:2] == ["mjnav", "render"]:
            words += SMALL_VIDEO
        if words[0] == "mjnav":
            result = cli(*words[1:])
            assert result.status == 0, words
            printed += result.out.splitlines()
    assert set(blocks(PAGES[0], "text")[0].splitlines()) <= set(printed)
    assert {"rollout.mp4", "report.html"} <= {path.name for path in Path("runs/demo").iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("page", tutorial.PAGES, ids=lambda page: page.name)
def test_a_tutorial(page, cli):
    """`make oldest-test` follows it again with the installed program, and with the video at full size."""

    def run(*arguments):
        return cli(*arguments, *SMALL_VIDEO) if arguments[0] == "render" else cli(*arguments)

    assert tutorial.follow(page, run) == len(commands(page))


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_have_the_flags_that_they_are_given(page):
    for name, *arguments in mjnav_commands(page):
        if name in ("--help", "--version", "COMMAND"):
            continue
        flags = {word.partition("=")[0] for word in arguments if word.startswith("--")}
        assert flags <= flags_of(COMMANDS[name]), name


@pytest.mark.parametrize("page", USER_PAGES, ids=lambda page: page.name)
def test_flags_in_the_text_exist(page):
    flags = set(re.findall(r"^--[a-z][\w-]*", "\n".join(inline_code(page)), re.MULTILINE))
    assert flags <= {"--version"}.union(*map(flags_of, COMMANDS.values()))


@pytest.mark.parametrize("page", USER_PAGES, ids=lambda page: page.name)
def test_scenes_are_bundled(page):
    """A scene that is not a path must be a bundled one. A reference case, such as dense2d, is only in the tests."""
    takes_scene = [name for name, command in COMMANDS.items() if command.params[0].name == "scene"]
    scenes = {words[1] for words in mjnav_commands(page) if words[0] in takes_scene and len(words) > 1}
    code = "\n".join(blocks(page, "python") + inline_code(page))
    scenes |= set(re.findall(r'(?:mjnav\.load\(|scene=)"([^"]+)"', code))
    scenes |= set(inline_code(page)) & {path.stem for path in (ROOT / "tests" / "cases").glob("*.toml")}
    assert {scene for scene in scenes if re.fullmatch(r"[a-z][\w-]*", scene)} <= set(SCENES)


@pytest.mark.parametrize("page", USER_PAGES, ids=lambda page: page.name)
def test_python_names_are_public(page):
    code = "\n".join(blocks(page, "python") + inline_code(page))
    names = set(re.findall(r'(?<![\w"/.])mjnav(?:\.\w+)+', code))
    names |= {name for block in blocks(page, "python") for name in imported_names(block)}
    assert [name for name in names if name.partition(".")[0] == "mjnav" and not is_public(name)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_benchmarks_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, name in re.findall(r"\b(examples/[\w./-]*\w)(?::(\w+))?", text):
        assert (ROOT / path).exists(), path
        assert not name or re.search(rf"^(class|def) {name}\b", (ROOT / path).read_text(), re.MULTILINE), name
    for name in re.findall(r"python -m benchmarks[. ](\w+)", text):
        assert (ROOT / "benchmarks" / f"{name}.py").exists(), name


def test_the_version_is_the_packages():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == mjnav.__version__
