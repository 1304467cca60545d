"""A vehicle's own parts, at the stage's scale."""

from xml.etree.ElementTree import Element

import numpy as np

from mjnav.mjcf.model.elements import add
from mjnav.scenario.airframe import Airframe

_DARKEST = 0.3
"""Black parts would be lost against the background."""


def add_parts(body: Element, assets: Element, airframe: Airframe, scale: float, name: str) -> None:
    for index, part in enumerate(airframe.parts):
        shape: dict[str, object] = {"size": part.size / scale}
        if part.vertices is not None:
            mesh = f"{name}_part{index}"
            add(assets, "mesh", name=mesh, vertex=part.vertices / scale, face=part.faces, inertia="shell")
            shape = {"mesh": mesh}
        color = part.rgba[:3] + max(_DARKEST - part.rgba[:3].max(), 0)
        pose = {"pos": part.position / scale, "quat": part.quaternion}
        add(body, "geom", type=part.kind, **shape, **pose, rgba=np.append(color, part.rgba[3]), material="robot")
