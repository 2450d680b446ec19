"""A study's replicates as the paper's Table 1 and, for truths from the prior, as a test of calibration."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.study.folder import Replicate

_FALSE_ALARMS = 0.01  # over all the parameters
_SMOOTH_ORDERS = 4
_COLUMNS = ("truth", "median_of_medians", "median_of_sds", "coverage", "coverage_se", "coverage_central")


@dataclass(frozen=True)
class StudyResults:
    replicates: list[Replicate]
    from_prior: bool

    @property
    def fitted(self) -> list[Replicate]:
        return [replicate for replicate in self.replicates if replicate.failure is None]

    @property
    def names(self) -> list[str]:
        return list(self.fitted[0].parameters) if self.fitted else []

    def column(self, name: str, figure: str) -> np.ndarray:
        """One figure of one parameter, for each fitted replicate; NaN where the truth is unknown."""
        return np.array([replicate.parameters[name].get(figure, math.nan) for replicate in self.fitted])

    def figures(self, name: str) -> dict[str, float]:
        truth = self.column(name, "truth")

        def coverage(low: str, high: str) -> float:
            covered = (self.column(name, low) <= truth) & (truth <= self.column(name, high))
            return math.nan if np.isnan(truth).any() else float(covered.mean())

        hpd = coverage("hpd_low", "hpd_high")
        return {
            "truth": math.nan if self.from_prior else float(truth[0]),
            "median_of_medians": float(np.median(self.column(name, "median"))),
            "median_of_sds": float(np.median(self.column(name, "sd"))),
            "coverage": hpd,
            "coverage_se": math.sqrt(hpd * (1 - hpd) / len(truth)),
            "coverage_central": coverage("q2.5", "q97.5"),
            "uniformity_p": uniformity_p(self.column(name, "rank")) if self.from_prior else math.nan,
        }

    @property
    def miscalibrated(self) -> list[str]:
        level = _FALSE_ALARMS / max(len(self.names), 1)
        return [name for name in self.names if self.figures(name)["uniformity_p"] < level]

    @property
    def not_converged(self) -> int:
        return sum(not replicate.converged for replicate in self.fitted)

    def table(self) -> ResultTable:
        columns = (*_COLUMNS[1:], "uniformity_p") if self.from_prior else _COLUMNS
        figures = {name: self.figures(name) for name in self.names}
        rows: list[list[Cell]] = [
            [name, *(found[column] for column in columns)] for name, found in figures.items()
        ]
        return ResultTable(["parameter", *columns], rows, decimals=dict.fromkeys(_COLUMNS[3:], 3))

    def document(self) -> dict[str, Any]:
        failed = [replicate for replicate in self.replicates if replicate.failure is not None]
        return {
            "replicates": len(self.replicates),
            "failed": len(failed),
            "not_converged": self.not_converged,
            "calibrated": not self.miscalibrated if self.from_prior and self.fitted else None,
            "parameters": {name: self.figures(name) for name in self.names},
            "failures": [
                {"replicate": replicate.number, "reason": replicate.failure} for replicate in failed
            ],
        }

    def remarks(self) -> list[str]:
        reasons = Counter(r.failure.partition(". ")[0] for r in self.replicates if r.failure is not None)
        remarks = [
            f"Of {len(self.replicates):,} replicates, {reasons.total():,} failed and are left out, and "
            f"{self.not_converged:,} did not converge and are kept. "
            "coverage is that of the 95% HPD interval.",
            *(f"{count:,} failed: {reason}." for reason, count in reasons.most_common(5)),
        ]
        if self.from_prior and self.miscalibrated:
            remarks.append(
                f"Not calibrated: the ranks of {', '.join(self.miscalibrated)} are not uniform. Chains "
                "that are too short can cause this, and so does a tolerance that accepts inexact matches."
            )
        elif self.from_prior and self.fitted:
            remarks.append("Calibrated: every parameter's ranks are consistent with a uniform distribution.")
        return remarks


def uniformity_p(ranks: np.ndarray) -> float:
    """Neyman's smooth test. Its first two terms see a posterior that is shifted, or too wide or narrow."""
    orders = np.arange(1, _SMOOTH_ORDERS + 1)
    means = np.polynomial.legendre.legvander(2 * ranks - 1, _SMOOTH_ORDERS)[:, 1:].mean(axis=0)
    return float(chdtrc(_SMOOTH_ORDERS, len(ranks) * ((2 * orders + 1) * means**2).sum()))
