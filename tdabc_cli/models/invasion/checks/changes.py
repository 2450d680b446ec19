"""Gains and losses are counted between one look at a quadrat and the next, at a later visit."""

import numpy as np

from tdabc_cli.models.invasion.checks.replicas import Replicas
from tdabc_cli.models.invasion.survey import places_of


class Changes:
    """This pairs the looks of a survey. Of repeats at one time, the last pairs with the next time's first."""

    def __init__(self, replicas: Replicas) -> None:
        survey = replicas.survey
        row, quadrat = np.nonzero(survey.sampled)
        road, place = survey.rows.road[row], places_of(survey)[row, quadrat]
        order = np.lexsort((row, place, road))
        row, quadrat, road, place = row[order], quadrat[order], road[order], place[order]
        first = np.flatnonzero((np.diff(road) == 0) & (np.diff(place) == 0) & (np.diff(survey.ages[row]) > 0))
        first = first[np.argsort(row[first + 1], kind="stable")]
        bit = 64 * row + replicas.bits[row, quadrat]
        self._before, self._after = bit[first], bit[first + 1]
        self._starts = np.unique(row[first + 1], return_index=True)[1]  # of each later visit's pairs

    def __len__(self) -> int:
        return len(self._before)

    def of(self, patterns: np.ndarray) -> list[np.ndarray]:
        """Give the gains, the losses and the decline in each of (survey, row) patterns.

        The decline sums McNemar's (losses − gains)² / (losses + gains) over the visits that lost more than
        they gained. A miss is as likely before as after, so misses add little to it, however many they are.
        """
        looks = np.unpackbits(np.ascontiguousarray(patterns, "<i8").view(np.uint8), axis=1, bitorder="little")
        before, after = looks[:, self._before], looks[:, self._after]
        gains, losses = (
            np.add.reduceat(changed, self._starts, axis=1, dtype=np.int16)
            for changed in (after > before, after < before)
        )
        decline = np.maximum(losses - gains, 0) ** 2 / np.maximum(losses + gains, 1)
        return [gains.sum(axis=1), losses.sum(axis=1), decline.sum(axis=1)]
