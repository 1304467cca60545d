"""What each result shows in a notebook, and what its `plot` draws. `support.displayable` calls this."""

import base64
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from mjnav.results.comparison import Comparison
from mjnav.results.lineup import Lineup
from mjnav.studies.barn.result import Challenge
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.limits.result import Limits
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.tune.result import TunedGains
from mjnav.support.description import Description, KeyFigure
from mjnav.visuals import cards
from mjnav.visuals.page import render
from mjnav.visuals.plots import PlottedRun, figure_of, labelled
from mjnav.visuals.plots.challenge import plot_scores
from mjnav.visuals.plots.figure import png_of
from mjnav.visuals.plots.limits import figure_of_limits
from mjnav.visuals.plots.searches import plot_before_and_after, plot_progress
from mjnav.visuals.plots.sweeps import plot_sweep_in_brief

_PIXELS_PER_INCH = 80
"""Of a picture in a card, on the page."""
_OVERSAMPLING = 1.5
"""Keeps a picture sharp on a dense screen, at a size that a saved notebook can bear."""


class View(NamedTuple):
    card: Callable[[Any], cards.Card]
    plot: Callable[[Any], Figure]
    picture: Callable[[Any], Figure | None] = lambda result: None
    """It stands beside the card's text."""


def _runs(result: Comparison | Lineup) -> list[PlottedRun]:
    if isinstance(result, Comparison):
        return labelled([("mujoco", result.mujoco), ("analytic", result.analytic)])
    return labelled(result.rollouts.items())


def _path(result: Comparison | Lineup) -> Figure:
    return figure_of([("", "path", _runs(result))])


def _path_and_clearance(result: Comparison | Lineup) -> Figure:
    runs = _runs(result)
    return figure_of([("Path", "path", runs), ("Clearance", "clearance", runs)])


def _worst_path(result: Falsification) -> Figure | None:
    return _path(result.rollout) if result.rollout else None


def _search(result: Falsification) -> Figure:
    return plot_progress(result).figure


def _sweep(sweep: Sweep) -> Figure:
    return plot_sweep_in_brief(sweep).figure


def _before_and_after(result: TunedGains) -> Figure:
    return plot_before_and_after(result).figure


def _scores(challenge: Challenge) -> Figure:
    return plot_scores(challenge).figure


VIEWS: dict[type, View] = {
    Comparison: View(cards.of_comparison, _path_and_clearance, _path),
    Lineup: View(cards.of_lineup, _path_and_clearance, _path),
    Sweep: View(cards.of_sweep, _sweep, _sweep),
    Limits: View(cards.of_limits, figure_of_limits),
    Falsification: View(cards.of_falsification, _search, _worst_path),
    TunedGains: View(cards.of_tuning, _before_and_after, _before_and_after),
    Challenge: View(cards.of_challenge, _scores, _scores),
}


def _view_of(result: object) -> View:
    return next(view for kind, view in VIEWS.items() if isinstance(result, kind))


def plot(result: object) -> Figure:
    return _view_of(result).plot(result)


def thumbnail(result: object) -> Figure | None:
    return _view_of(result).picture(result)


def describe(result: object) -> Description:
    card = _view_of(result).card(result)
    return Description(
        subject=card.subject,
        headline=card.headline,
        tone=card.tone,
        sentences=card.sentences,
        figures=[] if card.header else [KeyFigure(*row) for row in card.rows],
        table=[card.header, *card.rows] if card.header else [],
        warnings=card.warnings,
    )


def card_html(description: Description, thumbnail: Figure | None) -> str:
    """A result's description as a notebook shows it, with a picture beside it if there is one."""
    return render("card.html", card=description, picture=_attributes_of(thumbnail) if thumbnail else None)


def _attributes_of(figure: Figure) -> dict[str, object]:
    """Of an `img`. It is a PNG, since some notebook viewers refuse SVG."""
    png = png_of(figure, _OVERSAMPLING * _PIXELS_PER_INCH)
    return {
        "src": "data:image/png;base64," + base64.b64encode(png).decode(),
        "width": round(_PIXELS_PER_INCH * figure.get_figwidth()),
    }
