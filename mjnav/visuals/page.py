"""What every page shares: the templates, how numbers are written, and figures embedded in the text."""

import base64
import decimal
import functools
import io
import math
from typing import Any

import jinja2
from matplotlib.figure import Figure

from mjnav import __version__

_RASTER_DPI = 150
"""For the few layers too crowded to keep as vectors."""


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "not finite"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"


def _directed(rounding: str, value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return number(value)
    return number(float(decimal.Context(digits, rounding).create_decimal(repr(float(value)))), digits)


floored = functools.partial(_directed, decimal.ROUND_FLOOR)
"""For clearances, which must never look larger than they are."""
ceiled = functools.partial(_directed, decimal.ROUND_CEILING)
"""For errors and forces, which must never look smaller."""


def embedded(figure: Figure) -> str:
    """The figure as the `src` of an image. Inline SVGs would share their ids and styles."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=_RASTER_DPI, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mjnav.visuals"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, floored=floored, ceiled=ceiled, embedded=embedded)
    return environment


def render(template: str, **context: Any) -> str:
    """Fill in a template that extends `base.html`."""
    return _environment().get_template(template).render(version=__version__, **context)
