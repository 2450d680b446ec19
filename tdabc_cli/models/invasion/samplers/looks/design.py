"""A design places looks and roads in a plane, cuts the roads into pieces, and pairs the two.

Lengths are in metres. Times are in years from the survey's year, so they are seldom positive.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tdabc_cli.errors import TdabcError

# A look covers all within `radius` of the line from (x - half_width, y) to (x + half_width, y).
LOOK = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("half_width", "f8"),
        ("radius", "f8"),
        ("time", "f8"),
        ("road", "i8"),  # whose covariates and effect set its chance of detection
    ]
)
PIECE = np.dtype(
    [("x", "f8"), ("y", "f8"), ("dx", "f8"), ("dy", "f8"), ("length", "f8"), ("built", "f8"), ("road", "i8")]
)
# The distance from a piece to a look is taken to be linear along it, from `start` to `end`.
PAIR = np.dtype([("look", "i8"), ("time", "f8"), ("start", "f8"), ("end", "f8")])

MOST_PAIRS = 12_000_000
_GAUSS = 0.5 / np.sqrt(3)


class Pairs(NamedTuple):
    """These are the looks that each piece can reach at any spread rate up to `nu`, in the looks' order."""

    nu: float
    pairs: np.ndarray  # PAIR
    starts: np.ndarray  # piece p has pairs[starts[p] : starts[p + 1]]
    paired: np.ndarray  # the pieces that have any


class Design(ABC):
    """A design holds the looks that constrain the introductions: first the presences, then the absences.

    A look at a place where the species had already been found says nothing more about them. It is left out,
    and counts only in `found` or `overlooked`.
    """

    pieces: np.ndarray  # PIECE, in order of road
    least_nu: float  # where the search for a chain's first nu begins
    widest_step: float  # in log nu; it bounds how far beyond the present reach the pairs must go
    most_cuts: int  # in one piece, past which it is divided evenly

    def __init__(
        self, looks: np.ndarray, present: np.ndarray, place: np.ndarray, names: Sequence[str], roads: int
    ) -> None:
        """Take LOOK records, with a number for each one's place. Teams form in the order of those numbers."""
        order = np.lexsort((~present, looks["time"], place))
        presences = order[present[order]]
        presences = presences[np.unique(place[presences], return_index=True)[1]]
        first_found = np.full(place.max(initial=0) + 1, np.inf)
        first_found[place[presences]] = looks["time"][presences]
        is_open = looks["time"] < first_found[place]
        self.source = np.concatenate([presences, order[is_open[order]]])  # each look's index as given
        self.looks, self.presences, self.names = looks[self.source], len(presences), names
        self.known_misses = np.flatnonzero(~present & ~is_open)  # as given
        self.found = np.bincount(looks["road"][present], minlength=roads)
        self.overlooked = np.bincount(looks["road"][self.known_misses], minlength=roads)

    @abstractmethod
    def candidates(self, nu: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield blocks of (piece, look) indices in ascending order, among them all that `nu` can join."""

    @abstractmethod
    def extents(self, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Give the fractions along each piece between which introductions that spread so far matter."""

    @abstractmethod
    def coordinates(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Give introductions as a snapshot's (point, coordinate)."""

    def pairs(self, nu: float) -> Pairs:
        """Pair each piece with the looks that it can reach at the spread rate `nu`.

        The line through the distances at Gauss's two nodes has the true mean, to fourth order in the length.
        """
        blocks, counts = [np.empty(0, PAIR)], np.zeros(len(self.pieces), np.int64)
        for piece, look in self.candidates(nu):
            pieces, looks = self.pieces[piece], self.looks[look]
            early, late = distances(pieces, 0.5 - _GAUSS, looks), distances(pieces, 0.5 + _GAUSS, looks)
            mean, rise = (early + late) / 2, (late - early) / (4 * _GAUSS)
            least = np.minimum(mean - np.abs(rise), least_distances(pieces, looks))
            age = looks["time"] - pieces["built"]
            kept = (age > 0) & (least < nu * age)
            block = np.empty(kept.sum(), PAIR)
            block["look"], block["time"] = look[kept], looks["time"][kept]
            block["start"], block["end"] = (mean - rise)[kept], (mean + rise)[kept]
            blocks.append(block)
            counts += np.bincount(piece[kept], minlength=len(counts))
            if counts.sum() > MOST_PAIRS:
                raise TdabcError(
                    f"At a spread of {nu:.3g} m/yr, over {MOST_PAIRS:,} pairs of a look and a piece of road "
                    "are within reach of each other, which is too many to hold. Give priors.nu an upper "
                    "bound, or fit a part of the survey."
                )
        return Pairs(nu, np.concatenate(blocks), np.append(0, np.cumsum(counts)), np.flatnonzero(counts))


def distances(pieces: np.ndarray, fraction: np.ndarray | float, looks: np.ndarray) -> np.ndarray:
    """Return the distance to each look from the point that is `fraction` of the way along its piece."""
    along = np.abs(pieces["x"] + fraction * pieces["dx"] - looks["x"]) - looks["half_width"]
    across = pieces["y"] + fraction * pieces["dy"] - looks["y"]
    return np.maximum(np.hypot(np.maximum(along, 0), across) - looks["radius"], 0)


def least_distances(pieces: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Return the distance to each look from the nearest point of its piece."""
    foot = (looks["x"] - pieces["x"]) * pieces["dx"] + (looks["y"] - pieces["y"]) * pieces["dy"]
    return distances(pieces, np.clip(foot / pieces["length"] ** 2, 0, 1), looks)


def pieces_between(starts: np.ndarray, ends: np.ndarray, built: np.ndarray, road: np.ndarray) -> np.ndarray:
    """Make a PIECE of each straight stretch that has a length. Its ends are given as (stretch, 2)."""
    pieces = np.empty(len(starts), PIECE)
    (pieces["x"], pieces["y"]), (pieces["dx"], pieces["dy"]) = starts.T, (ends - starts).T
    pieces["length"], pieces["built"], pieces["road"] = np.hypot(pieces["dx"], pieces["dy"]), built, road
    return pieces[pieces["length"] > 0]


def bisected(pieces: np.ndarray, longest: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Halve pieces until none is longer than `longest` allows it to be, and put them in order of road."""
    done = [pieces[:0]]
    while len(pieces):
        is_long = pieces["length"] > longest(pieces)
        done.append(pieces[~is_long])
        pieces = np.repeat(pieces[is_long], 2)
        for field in ("dx", "dy", "length"):
            pieces[field] /= 2
        pieces["x"][1::2] += pieces["dx"][1::2]
        pieces["y"][1::2] += pieces["dy"][1::2]
    pieces = np.concatenate(done)
    return pieces[np.lexsort((pieces["y"], pieces["x"], pieces["road"]))]


def midpoints(pieces: np.ndarray) -> np.ndarray:
    """Return the middle of each piece, as (piece, 2)."""
    return np.column_stack([pieces["x"] + pieces["dx"] / 2, pieces["y"] + pieces["dy"] / 2])
