"""The base class of results: each describes itself, and names the module that draws it.

That module is imported only when a picture is asked for, so making a result never waits for Matplotlib.
"""

import importlib
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mjnav.support.description import Description

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTEBOOK = "mjnav.visuals.notebook"


class Displayable(ABC):
    """A result that the terminal, a report and a notebook can show."""

    _view: ClassVar[str]
    """The module with `plot(result)` and, if a notebook shows a picture beside the text, `thumbnail(result)`."""

    @abstractmethod
    def describe(self) -> Description:
        """Return the headline and the main figures as text, as the terminal, the report and a notebook show them."""

    @np.errstate(all="ignore")  # the log of a diverged run overflows
    def plot(self) -> "Figure":
        """Draw the result.

        Returns:
            A new Matplotlib figure, which a notebook displays and `savefig` writes. Pyplot does not know of it.
        """
        return importlib.import_module(self._view).plot(self)

    @np.errstate(all="ignore")
    def _repr_html_(self) -> str:
        view = importlib.import_module(self._view)
        thumbnail = view.thumbnail(self) if hasattr(view, "thumbnail") else None
        return importlib.import_module(_NOTEBOOK).card_html(self.describe(), thumbnail)
