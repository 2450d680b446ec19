"""A reliability diagram shows how often a species was found, against the chance that a forecast gave."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.figures import style

_BINS = 10


class Reliability(NamedTuple):
    """These figures are by tenth of the chances' range, for the tenths that hold any look."""

    chance: np.ndarray  # the mean forecast
    share: np.ndarray  # of the looks that found the species
    looks: np.ndarray


def reliability(chances: np.ndarray, found: np.ndarray) -> Reliability:
    """Sort looks into tenths by their forecast chance."""
    tenth = np.minimum((chances * _BINS).astype(int), _BINS - 1)
    looks = np.bincount(tenth)
    chance, share = (np.bincount(tenth, values)[looks > 0] / looks[looks > 0] for values in (chances, found))
    return Reliability(chance, share, looks[looks > 0])


def draw_reliability(forecasts: Mapping[str, np.ndarray], found: np.ndarray) -> Figure:
    """Draw each named forecast's curve, above the numbers of looks that its points stand for."""
    figure = style.new_figure(5.2, 0.6 * style.WIDTH)
    curves, counts = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    handles = curves.plot([0, 1], [0, 1], color=style.PALE, label="Chances that hold")
    for (name, chances), colour, marker in zip(
        forecasts.items(), (style.BLUE, style.ORANGE), "os", strict=False
    ):
        points = reliability(chances, found)
        handles += curves.plot(points.chance, points.share, marker=marker, color=colour, label=name)
        counts.vlines(points.chance, 0, points.looks, color=colour, linewidth=3)
    curves.set(ylabel="Share of looks that found the species", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    counts.set(xlabel="Forecast chance of finding it", ylabel="Looks", ylim=(0, None))
    style.legend_below(figure, handles)
    return figure
