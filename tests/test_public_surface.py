"""Every public name, parameter, attribute, command and flag of each release is still there.

Each listing in `saved/` is what this file prints when it is run as a script with that release installed.
"""

import enum
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
import typer

import mjnav
import mjnav.envs
from mjnav.cli import app

LISTINGS = {"0.2.0": "public_surface.json", "0.3.0": "public_surface_0.3.0.json"}
IN_SUBMODULES = [
    *(f"mjnav.envs.{name}" for name in mjnav.envs.__all__),
    "mjnav.envs.gym.NavigateEnv",
    "mjnav.envs.vector.NavigateVectorEnv",
    "mjnav.visuals.plots.figure_of",  # the release's examples/paper_figures.py used these two
    "mjnav.visuals.plots.labelled",
]


def parameters_of(name, function):
    """List each parameter with its position, if it can be passed by position, and its default, if that is a literal."""
    entries = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            continue
        entries.append(parameter.name)
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            entries.append(f"{parameter.name}@{position}")
        if isinstance(parameter.default, bool | int | float | str | None):
            entries.append(f"{parameter.name}={parameter.default}")
    return {f"{name}()": entries}


def attributes_of(kind):
    """List the fields, and the methods and properties, that mjnav's own classes give a class."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("mjnav"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def public_objects():
    names = [*(f"mjnav.{name}" for name in mjnav.__all__), *IN_SUBMODULES]
    return {name: pkgutil.resolve_name(name) for name in names}


def python_surface():
    """List the parameters of each public function, class and method, and the attributes of each class."""
    surface = {}
    for name, thing in public_objects().items():
        if not inspect.isclass(thing):
            surface |= parameters_of(name, thing)
            continue
        surface[name] = attributes_of(thing)
        if not issubclass(thing, Exception | enum.Enum):
            surface |= parameters_of(name, thing)
        for member in surface[name]:
            if inspect.isfunction(getattr(thing, member, None)):
                surface |= parameters_of(f"{name}.{member}", getattr(thing, member))
    return surface


def command_surface():
    """List each command's flags with their defaults, and its arguments by position."""
    program = typer.main.get_command(app)
    commands = {"mjnav": program} | {f"mjnav {name}": command for name, command in program.commands.items()}
    surface = {}
    for name, command in commands.items():
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        surface[name] = [f"argument@{position}" for position in range(len(arguments))]
        for parameter in command.params:
            if parameter not in arguments:
                surface[name] += [f"{flag}={parameter.default}" for flag in parameter.opts + parameter.secondary_opts]
    return surface


@pytest.mark.parametrize("release", LISTINGS)
def test_nothing_public_in_the_release_is_lost(release):
    released = json.loads((Path(__file__).parent / "saved" / LISTINGS[release]).read_text(encoding="utf-8"))
    current = python_surface() | command_surface()
    assert {"mjnav.run()", "mjnav.Rollout", "mjnav sweep"} <= released.keys()
    assert sorted(released.keys() - current.keys()) == []
    lost = {name: set(entries.split()) - set(current[name]) for name, entries in released.items()}
    assert {name: entries for name, entries in lost.items() if entries} == {}


def documented_part(surface):
    """Drop the attributes and methods that are called internal, or that neither their class nor the manual names."""
    pages = (Path(mjnav.__file__).parents[1] / "docs").glob("*.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    quoted = re.findall(r"`[^`\n]+`|members: \[.*\]", manual)
    manual_words = set(re.findall(r"\w+", " ".join(quoted)))
    documented = dict(surface)
    for name, thing in public_objects().items():
        if inspect.isclass(thing) and not issubclass(thing, enum.Enum):
            known = manual_words | set(re.findall(r"^ +(\w+): ", thing.__doc__, re.MULTILINE))
            for sentence in re.findall(
                r"^ +\w+: .*\binternal\b|(?:`\w+`,? (?:and )?)+are internal", thing.__doc__, re.M
            ):
                known -= set(re.findall(r"(\w+)[:`]", sentence))
            documented[name] = [member for member in surface[name] if member in known]
            for member in set(surface[name]) - known:
                documented.pop(f"{name}.{member}()", None)
    return documented


if __name__ == "__main__":
    listing = documented_part(python_surface()) | command_surface()
    print(json.dumps({name: " ".join(entries) for name, entries in listing.items()}, indent=0))
