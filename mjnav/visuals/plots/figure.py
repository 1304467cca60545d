"""A figure that a notebook can display without pyplot."""

import io

from matplotlib.figure import Figure

_DPI = 110


class DisplayableFigure(Figure):
    """IPython learns to draw a plain `Figure` only once pyplot has been used, and until then prints its size."""

    def _repr_png_(self) -> bytes:
        return png_of(self, _DPI)


def png_of(figure: Figure, dpi: float) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()
