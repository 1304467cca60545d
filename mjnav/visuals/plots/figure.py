"""A figure that a notebook can display without pyplot."""

import io

from matplotlib.figure import Figure

_DPI = 110


class DisplayableFigure(Figure):
    """A figure that IPython shows as a picture. It shows a plain `Figure` so only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png_of(self, _DPI)


def png_of(figure: Figure, dpi: float) -> bytes:
    """Return the figure as the bytes of a PNG file."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()
