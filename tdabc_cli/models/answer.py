"""A fit's answer in plain words, for a reader who is no statistician."""

from dataclasses import dataclass

import numpy as np

from tdabc_cli.figures.labels import number
from tdabc_cli.results import ResultTable

_FIXED = "Set in the config, not estimated."


@dataclass(frozen=True)
class Estimate:
    """A median, and the central 95% interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Estimate":
        """Summarise a parameter's draws, pooled over all axes."""
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975]).tolist())


@dataclass(frozen=True)
class Headline:
    """A headline shows one figure of the answer, with its units and a remark on its uncertainty."""

    topic: str
    figure: str
    units: str
    remark: str


@dataclass(frozen=True)
class Answer:
    """An answer holds the headlines, sentences and table of groups that a report shows."""

    subject: str
    headlines: list[Headline]
    sentences: list[str]
    groups: ResultTable | None = None
    title: str = "Estimates"
    glossary: str = ""  # the terms that a reader may not know


def headline(topic: str, estimate: Estimate, units: str, digits: int = 2) -> Headline:
    """Make the headline of an estimate, to `digits` significant digits."""
    remark = _FIXED if estimate.low == estimate.high else f"Very likely {likely_range(estimate, digits)}."
    return Headline(topic, number(estimate.median, digits), units, remark)


def likely_range(estimate: Estimate, digits: int = 2) -> str:
    """Write the interval as "LOW to HIGH", with as many digits (up to 8) as tell the ends apart."""
    while digits < 8 and number(estimate.low, digits) == number(estimate.high, digits):
        digits += 1
    return f"{number(estimate.low, digits)} to {number(estimate.high, digits)}"
