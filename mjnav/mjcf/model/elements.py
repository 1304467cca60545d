"""Building MJCF as a tree. Unlike an MjSpec, a tree keeps its comments and its order when it is saved."""

from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """Attributes of None are left out. A trailing underscore is dropped, for `class_`."""
    given = {name.rstrip("_"): as_text(value) for name, value in attributes.items() if value is not None}
    return SubElement(parent, tag, given)


def section(root: Element, path: str) -> Element:
    """The first element at this path, which must be there."""
    return next(root.iterfind(path))


def section_or_new(root: Element, tag: str) -> Element:
    found = root.find(tag)
    return add(root, tag) if found is None else found


def note(parent: Element, text: str) -> None:
    parent.append(Comment(f" {text} "))


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return " ".join(repr(number).removesuffix(".0") for number in np.ravel(value).tolist())


def to_text(root: Element) -> str:
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
