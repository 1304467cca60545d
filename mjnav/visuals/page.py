"""What every page shares: the templates, and figures embedded in the text."""

import base64
import functools
import io
from typing import Any

import jinja2
from matplotlib.figure import Figure

from mjnav import __version__
from mjnav.scenario.hardware_effects import hardware_effect
from mjnav.support.messages import notes_in, once_with_sources, warnings_in
from mjnav.support.numbers import ceiled, floored, number

_RASTER_DPI = 150
"""The resolution of the few layers that are too crowded to keep as vectors."""


def embedded(figure: Figure) -> str:
    """Return a figure as a data URL for an image. Inline SVGs would clash in their ids and styles."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("mjnav.visuals"), jinja2.PackageLoader("mjnav", "")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, floored=floored, ceiled=ceiled, embedded=embedded)
    environment.filters.update(warnings_in=warnings_in, notes_in=notes_in, hardware_effect=hardware_effect)
    environment.filters.update(once_with_sources=once_with_sources)
    return environment


def render(template: str, **context: Any) -> str:
    """Fill in a template, escaping every value.

    The `template` is a name in `visuals/templates`, or a path within the package, such as `studies/sweep/report.html`.
    """
    return _environment().get_template(template).render(version=__version__, **context)
