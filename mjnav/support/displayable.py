"""How a result reaches its pictures.

This is the one place where a lower layer calls `visuals`. It does so by name, and only when a picture is asked for, so
a result still depends on nothing above it, and making one never waits for Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VIEWS = "mjnav.visuals.notebook"


class Displayable:
    """A result that a notebook can show. Each subclass has a line in `visuals.notebook.VIEWS`."""

    def plot(self) -> "Figure":
        """Draw the result.

        Returns:
            A new Matplotlib figure, which a notebook displays and `savefig` writes. Pyplot does not know of it.
        """
        return importlib.import_module(_VIEWS).figure_for(self)

    def _repr_html_(self) -> str:
        return importlib.import_module(_VIEWS).html_for(self)
