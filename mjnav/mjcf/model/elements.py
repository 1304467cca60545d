"""Building MJCF as an XML tree. Unlike an MjSpec, a tree keeps its comments, order and digits when it is saved."""

from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """Add a child element and return it. Attributes that are None are left out, and `class_` becomes `class`."""
    given = {name.rstrip("_"): as_text(value) for name, value in attributes.items() if value is not None}
    return SubElement(parent, tag, given)


def section(root: Element, path: str) -> Element:
    """Return the first element at this path, which must exist."""
    return next(root.iterfind(path))


def section_or_new(root: Element, tag: str) -> Element:
    """Return the first child with this tag, which is added if there is none."""
    found = root.find(tag)
    return add(root, tag) if found is None else found


def add_comment(parent: Element, text: str) -> None:
    """Add an XML comment."""
    parent.append(Comment(f" {text} "))


def as_text(value: Any) -> str:
    """Return a string, a number or an array as the value of an attribute, with every digit."""
    if isinstance(value, str):
        return value
    return " ".join(repr(number).removesuffix(".0") for number in np.ravel(value).tolist())


def to_text(root: Element) -> str:
    """Indent a tree in place, and return its XML."""
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
