"""The card that a notebook shows for a result."""

import base64

from matplotlib.figure import Figure

from mjnav.support.description import Description
from mjnav.visuals.page import render
from mjnav.visuals.plots.figure import png_of

_PIXELS_PER_INCH = 80
"""The scale at which a card's picture is shown."""
_OVERSAMPLING = 1.5
"""Pixels drawn per pixel shown: sharp on a high-resolution screen, without making a saved notebook too large."""


def card_html(description: Description, thumbnail: Figure | None) -> str:
    """Return a result's description as HTML, with a picture beside it if there is one."""
    return render("card.html", card=description, picture=_attributes_of(thumbnail) if thumbnail else None)


def _attributes_of(figure: Figure) -> dict[str, object]:
    """Return the attributes of an `img` element. The picture is a PNG, since some notebook viewers refuse SVG."""
    png = png_of(figure, _OVERSAMPLING * _PIXELS_PER_INCH)
    return {
        "src": "data:image/png;base64," + base64.b64encode(png).decode(),
        "width": round(_PIXELS_PER_INCH * figure.get_figwidth()),
    }
