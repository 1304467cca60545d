"""Building MJCF as a tree. MjSpec is no use for saving a scene: it rounds every number to six digits."""

from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement

import numpy as np


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """Attributes of None are left out. A trailing underscore is dropped, for `class_`."""
    given = {name.rstrip("_"): _text(value) for name, value in attributes.items() if value is not None}
    return SubElement(parent, tag, given)


def note(parent: Element, text: str) -> None:
    parent.append(Comment(f" {text} "))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return " ".join(repr(number).removesuffix(".0") for number in np.ravel(value).tolist())
