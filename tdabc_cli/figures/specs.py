"""Figures are named, given their draws and divided into pages before any is drawn."""

import hashlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.figures.labels import Quantity, quantity_of
from tdabc_cli.store.chain import Chain

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model

LEVELS = (0.025, 0.5, 0.975)
MOST_PANELS = 60  # of one kind, over all its pages
_MOST_DRAWS, _MOST_VALUES = 100_000, 4_000_000  # of one parameter, and of all

Item = TypeVar("Item")


@dataclass(frozen=True)
class FigureSpec:
    """A spec names and describes a figure, and can draw it on demand."""

    name: str  # safe as a file's stem
    title: str
    caption: str
    draw: Callable[[], Figure]
    selection: str = ""  # which are shown, when there are too many to show all


@dataclass(frozen=True, eq=False)
class ThinnedDraws:
    """These are as many of a chain's draws as a picture can use."""

    draws: dict[str, np.ndarray]  # (chain, draw)
    step: int
    model: "Model | None"  # None for another program's file
    chain: Chain | None = None  # that they are from

    @classmethod
    def of(cls, chain: Chain) -> "ThinnedDraws":
        """Thin every parameter by one step, chosen to bound memory."""
        step = chain.step_for(min(_MOST_DRAWS, _MOST_VALUES // max(len(chain.names), 1)))
        draws = {name: chain.values(name, step) for name in chain.names}
        return cls(draws, step, chain.model, chain)

    def interval(self, name: str) -> np.ndarray:
        """Give a parameter's 2.5%, 50% and 97.5% points from all its draws, as the tables do."""
        draws = self.chain[name] if self.chain and self.step > 1 else self.draws[name]
        finite = draws[np.isfinite(draws)]
        return np.quantile(finite, LEVELS) if finite.size else np.full(len(LEVELS), np.nan)

    def described(self, names: Sequence[str]) -> list[tuple[Quantity, np.ndarray]]:
        """Pair each named parameter's axis label with its (chain, draw) array."""
        return [(quantity_of(name, self.model), self.draws[name]) for name in names]


def paged(
    name: str,
    title: str,
    caption: str,
    items: Sequence[Item],
    most: int,
    draw: Callable[[list[Item]], Figure],
    selection: str,
) -> list[FigureSpec]:
    """Split items into pages of at most `most`, numbered if there are several.

    `draw` is given one page's items. Only the first page carries the `selection` note.
    """
    pages = math.ceil(len(items) / most)
    return [
        FigureSpec(
            name if pages == 1 else f"{name}-{page + 1}",
            title if pages == 1 else f"{title} ({page + 1} of {pages})",
            caption,
            partial(draw, list(items[page * most : (page + 1) * most])),
            selection if page == 0 else "",
        )
        for page in range(pages)
    ]


def selection_note(most: int, count: int, things: str, rule: str) -> str:
    """Say that only `most` of `count` things are shown, and by what rule; nothing if all are."""
    return f"Only {most} of the {count:,} {things} are shown: {rule}." if count > most else ""


def lowest(items: Sequence[Item], most: int, score: Callable[[Item], float]) -> list[Item]:
    """Pick up to `most` items with the lowest scores, in their own order. An undefined score is lowest."""
    if len(items) <= most:
        return list(items)
    scores = np.nan_to_num([score(item) for item in items], nan=-np.inf)
    return [items[i] for i in np.sort(np.argsort(scores, kind="stable")[:most])]


def file_stem(*names: str) -> str:
    """Join names into a safe file stem. Any but plain ones gain a digest, to keep them distinct."""
    if all(re.fullmatch(r"[A-Za-z0-9]{1,40}", name) for name in names):
        return "-".join(names)
    digest = hashlib.sha256(ascii(names).encode()).hexdigest()[:8]
    return "-".join([*(re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] for name in names), digest])
