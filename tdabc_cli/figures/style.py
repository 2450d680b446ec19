"""The figures share one look, and one way of becoming files."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.text import Text

from tdabc_cli.figures.specs import FigureSpec

WIDTH = 7.0  # inches: a journal's full page
INK, GREY, PALE = "#10182b", "#6b7280", "#d5dbe3"
# Okabe and Ito's palette, whose colours stay apart with any colour vision.
BLUE, ORANGE, SKY, VERMILION = "#0072b2", "#e69f00", "#56b4e9", "#d55e00"
_PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", SKY, VERMILION, INK)
# The map's scale, from white. Darker is likelier, so it also reads in grey.
HEAT = LinearSegmentedColormap.from_list(
    "heat", ["white", *colormaps["YlOrBr"](np.linspace(0.125, 1, 8))], 64
)

# For names in scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = (
    *("Noto Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)
_MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
_NO_DATE: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_DPI = {"png": 300, "pdf": 300, "svg": 150}  # in the last two, of heat maps alone
_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "figure.labelsize": 8,
    "figure.titlesize": 9,
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "tdabc",
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply tdabc's look, whatever the user's matplotlibrc says. Make and save figures inside this."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed), "sans-serif"]
    with matplotlib.style.context(["default", _SETTINGS, {"font.family": fonts}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        yield


def render(spec: FigureSpec, form: str, missing: set[str] | None = None) -> bytes:
    """Draw a figure and return it as a "png", "pdf" or "svg" file.

    The same spec always gives the same bytes. Characters that no font has are added to `missing`.
    """
    content = io.BytesIO()
    with styled():
        figure = spec.draw()
        figure.savefig(content, format=form, dpi=_DPI[form], metadata=_NO_DATE[form])
    if missing is not None:
        missing |= _undrawable("".join(text.get_text() for text in figure.findobj(Text)))
    return content.getvalue()


def _undrawable(text: str) -> set[str]:
    """Find the characters that no font in use has."""
    missing = {character for character in text if not character.isascii()}
    for font in fontManager.ttflist:
        if missing and font.name in ("DejaVu Sans", *_FALLBACK_FONTS):
            missing -= set(map(chr, get_font(font.fname).get_charmap()))
    return missing


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """Make an empty figure with constrained layout. Sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def panel_grid(count: int, most_columns: int, height: float, extra: float = 0.3) -> tuple[Figure, list[Axes]]:
    """Make `count` panels in rows about equally full, each `height` inches, plus `extra` for a legend."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(rows * height + extra, WIDTH if columns > 1 else 0.6 * WIDTH)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def chain_colours(count: int) -> list[Any]:
    """Give each chain a colour, from viridis if the palette has too few."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def legend_below(figure: Figure, handles: list[Any], columns: int = 4) -> None:
    """Put one legend under all the panels."""
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), columns))


def say_in_panel(axes: Axes, text: str) -> None:
    """Write a grey message in a panel that has nothing to show."""
    backing = {"facecolor": "white", "edgecolor": "none"}
    axes.text(0.5, 0.4, text, transform=axes.transAxes, ha="center", va="center", color=GREY, bbox=backing)
