"""Random edits of MJCF, drawn from the schema that MuJoCo itself prints."""

import copy
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
from mujoco.introspect import enums

_COSMETIC_TAGS = {
    "visual",
    "statistic",
    "size",
    "custom",
    "light",
    "camera",
    "texture",
    "skin",
    "sensor",
    "lengthrange",
}
_COSMETIC_ATTRIBUTES = {"name", "model", "user", "rgba", "material"}
_SLOW_TAGS = {"composite", "flexcomp", "replicate", "model", "muscle"}
"""Slow to compile: MuJoCo hangs on a <model> that names no file, and simulates to find a muscle's range."""
_NUMBERS = (0, 1, 2, 3, 0.003, 0.02, 0.1, 0.4, 0.9, 20, -0.3)
_WORDS = ("true", "false", "auto", "enable", "disable", "radian", "RK4", "Newton", "CG", "PGS")
_TRIES = 60


@dataclass
class Rule:
    """What the schema allows of one element."""

    attributes: list[str] = field(default_factory=list)
    children: dict[str, "Rule"] = field(default_factory=dict)


@functools.cache
def schema() -> Rule:
    path = [Rule()]
    for line in mujoco.mj_printSchema(False, False).splitlines():
        if opening := re.match(r"( *)(\S+) \((.)\)", line):
            indent, tag, multiplicity = opening.groups()
            tag = tag.removeprefix("(world)")
            rule = Rule()
            del path[len(indent) // 3 + 1 :]
            if tag not in _COSMETIC_TAGS | _SLOW_TAGS:
                path[-1].children[tag] = rule
            if multiplicity == "R":  # it nests
                rule.children[tag] = rule
            path.append(rule)
            line = line[opening.end() :]
        path[-1].attributes += [attribute for attribute in line.split() if attribute not in _COSMETIC_ATTRIBUTES]
    root = path[0].children["mujoco"]
    root.children["worldbody"] = Rule(children=root.children.pop("body").children)
    return root


def _elements(element: Element, rule: Rule) -> Iterator[tuple[Element, Rule]]:
    yield element, rule
    for child in element:
        if child.tag in rule.children:
            yield from _elements(child, rule.children[child.tag])


def _numbers(random: Random, count: int) -> str:
    return " ".join(str(random.choice(_NUMBERS)) for _ in range(count))


def _keywords(attribute: str) -> list[str]:
    """Return likely keywords. Most are the members of the MuJoCo enum that is named like the attribute."""
    stem = attribute.removesuffix("type") or "geom"
    members = [name for kind, enum in enums.ENUMS.items() if stem in kind.lower() for name in enum.values]
    return [name.partition("_")[2].lower() for name in members] + ["hinge", "ball", "slide"] * (attribute == "type")


def _values(root: Element, attribute: str, random: Random) -> list[str]:
    """Return candidate values of every type. The schema gives no types, so MuJoCo's compiler decides."""
    tag = attribute.rstrip("12").removeprefix("ref").removesuffix("inparent")
    names = [element.attrib["name"] for element in root.iter(tag) if "name" in element.attrib]
    values = names or [*_WORDS, *_keywords(attribute), *(_numbers(random, count) for count in (1, 1, 2, 3, 4, 5, 6))]
    return random.sample(values, len(values))


def _add(root: Element, parent: Element, rule: Rule, random: Random, tag: str) -> Element:
    """Add an element with a few attributes and sometimes children, which many elements need to be valid."""
    own = rule.children[tag]
    element = SubElement(parent, tag)
    references = [name for name in own.attributes if root.find(f".//{name.rstrip('12')}[@name]") is not None]
    for attribute in [*references, "size", "mass", "pos", "coef", *random.choices(own.attributes or ["name"])]:
        if attribute in own.attributes and random.random() < 0.6:
            fitting = _numbers(random, 3 if attribute in ("pos", "size") else 1)
            element.set(attribute, random.choice([fitting, *_values(root, attribute, random)[:2]]))
    if own.children and (not own.attributes or random.random() < 0.5):
        inner = random.choice(list(own.children))
        for _ in range(random.choice([1, 2])):
            _add(root, element, own, random, inner)
    return element


def attempts(original: Element, random: Random) -> Iterator[tuple[str, str]]:
    """Yield edited files endlessly, each with a description. Many are not valid MJCF."""
    while True:
        places = list(_elements(original, schema()))
        # By the kind of element, and not by their number, or nearly all edits would be of geoms.
        choices = {element.tag: len(rule.attributes) + len(rule.children) for element, rule in places}
        (tag,) = random.choices(list(choices), list(choices.values()))
        number = random.choice([index for index, (element, _) in enumerate(places) if element.tag == tag])
        rule = places[number][1]
        if rule.attributes and not (rule.children and random.random() < 0.4):
            attribute = random.choice(rule.attributes)
            root = copy.deepcopy(original)
            element = list(_elements(root, schema()))[number][0]
            for value in _values(root, attribute, random):
                element.set(attribute, value)
                yield tostring(root, encoding="unicode"), f'<{tag} name="{element.get("name")}">: {attribute}="{value}"'
        elif rule.children:
            new_tag = random.choice(list(rule.children))
            for _ in range(_TRIES):
                root = copy.deepcopy(original)
                added = _add(root, list(_elements(root, schema()))[number][0], rule, random, new_tag)
                yield tostring(root, encoding="unicode"), f"in <{tag}>: {tostring(added, encoding='unicode')}"
