"""Every public function, class and method explains each of its arguments, and the reference lists them all."""

import enum
import inspect
import re

import pytest

import mjnav
import mjnav.envs
from mjnav.envs.gym import NavigateEnv
from mjnav.envs.vector import NavigateVectorEnv
from tests.helpers import ROOT

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name) for module in (mjnav, mjnav.envs) for name in module.__all__
}
PUBLIC |= {f"{kind.__module__}.{kind.__name__}": kind for kind in (NavigateEnv, NavigateVectorEnv)}


def methods_of(kind):
    """Those that mjnav wrote, whether or not it inherits them."""
    members = inspect.getmembers(kind, lambda member: inspect.isfunction(member) or inspect.ismethod(member))
    return {name: each for name, each in members if name[0] != "_" and each.__module__.startswith("mjnav.")}


METHODS = {
    f"{name}.{method_name}": method
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for method_name, method in methods_of(kind).items()
}


def arguments_of(thing):
    """Errors, enumerations and protocols take none of their own."""
    if inspect.isclass(thing) and (issubclass(thing, Exception | enum.Enum) or getattr(thing, "_is_protocol", False)):
        return set()
    return set(inspect.signature(thing).parameters) - {"self"}


def explained_in(thing, section):
    entries = re.search(rf"^{section}:\n((?: {{4}}.*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    return set(re.findall(r"^ {4}\**(\w+): \S", entries[1], re.MULTILINE)) if entries else set()


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_every_argument_is_explained_and_no_other(name):
    thing = (PUBLIC | METHODS)[name]
    explained = explained_in(thing, "Args")
    assert explained <= arguments_of(thing)
    if inspect.isclass(thing):  # The arguments of a record are its attributes.
        explained |= explained_in(thing, "Attributes")
    assert arguments_of(thing) - explained == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_every_name_has_a_docstring_of_its_own(name):
    thing = PUBLIC[name]
    assert thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")  # Python makes up such a one.


def test_the_reference_lists_every_name():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(PUBLIC)
