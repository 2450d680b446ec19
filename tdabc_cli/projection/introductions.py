"""A realisation of the introductions leaves out those that can never add to the invaded area.

An introduction on a stretch of road that an earlier one has already reached stays inside that one's disc
for ever. So it is enough to draw the first arrival in each stretch that is still clear, which splits the
stretch in two. The count then grows as √λ instead of λ, and the union of the discs is unchanged.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from tdabc_cli.errors import TdabcError
from tdabc_cli.models.scenario import Clock
from tdabc_cli.reading.layers.roads import Roads

MOST_INTRODUCTIONS = 8_000_000

_BETWEEN_LINES = 1.0  # keeps one line's end apart from the next one's start


@dataclass(frozen=True, eq=False)
class Network:
    """A network lays the roads end to end, so that one position in metres names any place on them."""

    roads: Roads
    start: np.ndarray  # (line), its first position
    length: np.ndarray  # (line), metres
    vertex_position: np.ndarray
    vertex_place: np.ndarray  # complex, x + iy, so that one interpolation finds both

    @classmethod
    def of(cls, roads: Roads) -> "Network":
        """Measure the roads, and give each vertex its position."""
        points, line = shapely.get_coordinates(roads.lines, return_index=True)
        place = points[:, 0] + 1j * points[:, 1]
        is_first = np.diff(line, prepend=-1) > 0
        position = np.cumsum(np.where(is_first, _BETWEEN_LINES, np.abs(np.diff(place, prepend=0))))
        start = position[is_first]
        return cls(roads, start, position[np.roll(is_first, -1)] - start, position, place)

    def built_in(self, years: np.ndarray) -> "Network":
        """Return the same network with each line open from the given calendar year."""
        return replace(self, roads=replace(self.roads, built=years, leeway=0.0))

    def dated(self, quantiles: np.ndarray) -> "Network":
        """Settle each uncertain year at a quantile, from 0 to 1, of the whole years in its span.

        `quantiles` has one entry a feature, since the lines of a feature were built together.
        """
        roads = self.roads
        offset = np.floor(quantiles[roads.feature] * (2 * roads.leeway + 1))
        return self.built_in(roads.built - roads.leeway + offset)

    def locate(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn positions into map coordinates, x and y. This is fastest when they ascend."""
        place = np.interp(position, self.vertex_position, self.vertex_place)
        return place.real.copy(), place.imag.copy()


class Discs(NamedTuple):
    """Each disc is the land that one introduction has reached, with its centre and radius in metres."""

    x: np.ndarray
    y: np.ndarray
    radius: np.ndarray


class Introductions(NamedTuple):
    """Introductions have a place and a calendar year, and are in order along the roads."""

    x: np.ndarray
    y: np.ndarray
    year: np.ndarray
    nu: float

    @classmethod
    def joined(cls, sets: "list[Introductions]") -> "Introductions":
        """Put sets that share ν one after another."""
        x, y, year = (np.concatenate([some[column] for some in sets]) for column in range(3))
        return cls(x, y, year, sets[0].nu)

    def discs(self, year: float) -> Discs:
        """Return the disc, of radius ν × age, of each introduction before that year."""
        radius = self.nu * (year - self.year)
        present = radius > 0
        return Discs(self.x[present], self.y[present], radius[present])


class _Stretches(NamedTuple):
    """These are clear stretches of road, each as it is in its own `year`."""

    left: np.ndarray
    right: np.ndarray
    left_moves: np.ndarray  # the end is an advancing front, not the end of the line
    right_moves: np.ndarray
    year: np.ndarray
    rate: np.ndarray

    def where(self, wanted: np.ndarray) -> "_Stretches":
        indices = np.flatnonzero(wanted)
        return _Stretches(*(column[indices] for column in self))


def draw_introductions(
    network: Network, rates: np.ndarray, nu: float, clock: Clock, until: float, rng: np.random.Generator
) -> Introductions:
    """Draw the introductions before the year `until`, by thinning (Lewis and Shedler 1979).

    `rates` has each line's λ, per metre and year as at the survey, and `nu` is in m/yr.
    """
    still = np.zeros(len(rates), bool)
    clear = _Stretches(
        network.start, network.start + network.length, still, still, network.roads.built, rates
    )
    clear = clear.where((rates > 0) & (clear.year < until))
    positions, years, count = [np.empty(0)], [np.empty(0)], 0
    while len(clear.year):
        # Thinning: propose on the stretch as it was, and accept if the fronts have not got there since.
        position = rng.uniform(clear.left, clear.right)
        clear = _at_next_proposal(clear, nu, clock, until, rng)
        alive = (clear.year < until) & (clear.left < clear.right)
        hit = alive & (clear.left < position) & (position < clear.right)
        positions.append(position[hit])
        years.append(clear.year[hit])
        count += len(years[-1])
        if count > MOST_INTRODUCTIONS:
            raise TdabcError(
                f"A realisation with lambda up to {rates.max():.3g} and nu {nu:.3g} needs more than "
                f"{MOST_INTRODUCTIONS:,} discs. Check that lambda is per metre and year, leave out groups "
                "whose rate the survey does not bound, or project the region in parts."
            )
        clear = _joined(clear.where(alive & ~hit), *_split(clear.where(hit), positions[-1]))
    position = np.concatenate(positions)
    order = np.argsort(position)
    return Introductions(*network.locate(position[order]), np.concatenate(years)[order], nu)


def _at_next_proposal(
    clear: _Stretches, nu: float, clock: Clock, until: float, rng: np.random.Generator
) -> _Stretches:
    with np.errstate(over="ignore", divide="ignore"):  # a vanishing rate waits for ever
        wait = rng.standard_exponential(len(clear.year)) / (clear.rate * (clear.right - clear.left))
        year = np.clip(clock.year(clock.reading(clear.year) + wait), clear.year, until)
    advance = nu * (year - clear.year)
    return clear._replace(
        left=clear.left + advance * clear.left_moves,
        right=clear.right - advance * clear.right_moves,
        year=year,
    )


def _split(clear: _Stretches, position: np.ndarray) -> tuple[_Stretches, _Stretches]:
    moves = np.ones(len(position), bool)
    return clear._replace(right=position, right_moves=moves), clear._replace(left=position, left_moves=moves)


def _joined(*sets: _Stretches) -> _Stretches:
    return _Stretches(*(np.concatenate(columns) for columns in zip(*sets, strict=True)))
