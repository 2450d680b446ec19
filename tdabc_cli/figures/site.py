"""This figure shows the latent points of one site, whose coordinates are known only by name."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import span_of
from tdabc_cli.figures.specs import FigureSpec, file_stem, selection_note
from tdabc_cli.store.latent import LatentPoints
from tdabc_cli.wording import shortened

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model

MOST_COORDINATES = 7
_MOST_BINS = 40


def draw_site(label: str, coordinates: Sequence[str], counts: np.ndarray, points: np.ndarray) -> Figure:
    """Draw the number of points, their intensity along each coordinate, and that over the first two.

    `counts` is by snapshot, and `points` is (point, coordinate) over all the snapshots.
    """
    names = [shortened(name, 20) for name in coordinates[:MOST_COORDINATES]] if len(points) else []
    count = len(names) + (2 if len(names) > 1 else 1)
    figure, panels = style.panel_grid(count, 3, 2.3 if count <= 4 else 2.0)
    figure.suptitle(f"Site {shortened(label, 30)}", fontweight="bold")
    _draw_counts(panels[0], counts)
    for axes, name, values in zip(panels[1:], names, points.T, strict=False):
        bins = int(np.clip(np.sqrt(len(values)), 5, _MOST_BINS))
        heights, edges = np.histogram(values, bins, span_of(values))
        axes.stairs(heights / np.diff(edges) / len(counts), edges, fill=True, color=style.SKY)
        axes.set(xlabel=name, ylabel="Points per unit")
    if len(names) > 1:
        _draw_plane(panels[-1], names, points, len(counts))
    for axes in panels[1:]:
        labels.plain_ticks(axes.xaxis, 4)
        labels.plain_ticks(axes.yaxis, 4)
    return figure


def _draw_counts(axes: Axes, counts: np.ndarray) -> None:
    width = int(np.ptp(counts)) // _MOST_BINS + 1
    edges = np.arange(max(counts.min() - width, 0), counts.max() + 2 * width + 1, width) - 0.5
    axes.stairs(100 * np.histogram(counts, edges)[0] / len(counts), edges, fill=True, color=style.BLUE)
    axes.set(xlabel="Number of latent points", ylabel="Share of snapshots (%)")
    labels.plain_ticks(axes.xaxis, whole=True)


def _draw_plane(axes: Axes, names: Sequence[str], points: np.ndarray, snapshots: int) -> None:
    x, y = points[:, :2].T
    bins = int(np.clip(np.sqrt(len(x) / 8), 4, _MOST_BINS))
    heights, across, up = np.histogram2d(x, y, bins, [span_of(x), span_of(y)])
    heights /= np.outer(np.diff(across), np.diff(up)) * snapshots
    mesh = axes.pcolormesh(across, up, heights.T, cmap=style.HEAT, vmin=0, rasterized=True)
    labels.plain_ticks(axes.figure.colorbar(mesh, ax=axes, label="Points per unit area").ax.yaxis, 4)
    axes.set(xlabel=names[0], ylabel=names[1])


def site_figure(model: "Model", latent: LatentPoints, site: int) -> FigureSpec:
    """Specify the figure of the site with that index. Its points are read only when it is drawn."""
    sites, coordinates = model.sites, model.coordinates
    names = sites.groups[sites.group_index[site]], sites.names[site]

    def draw() -> Figure:
        found = latent.on(site)
        return draw_site("/".join(names), coordinates, found.counts, found.points)

    return FigureSpec(
        f"points-{file_stem(*names)}",
        f"Latent points of site {'/'.join(names)}",
        "How many points the site has, and where they are expected to lie.",
        draw,
        selection_note(MOST_COORDINATES, len(coordinates), "coordinates", "the first"),
    )
