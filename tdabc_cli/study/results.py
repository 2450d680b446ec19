"""Replicates are summarised as in Chkrebtii et al. (2015), Table 1, and tested for calibration."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.study.folder import Replicate

_FALSE_ALARMS = 0.01  # over all the parameters
FEWEST_CONVERGED = 100  # with so many, a bias of half an sd in one parameter is found about 9 times in 10
_SMOOTH_ORDERS = 4
_COLUMNS = ("truth", "median_of_medians", "median_of_sds", "coverage", "coverage_se", "coverage_central")


@dataclass(frozen=True)
class StudyResults:
    """These are a study's results. Calibration is tested only if the truths are `from_prior`."""

    replicates: list[Replicate]
    from_prior: bool

    @property
    def fitted(self) -> list[Replicate]:
        """List the replicates that did not fail, converged or not."""
        return [replicate for replicate in self.replicates if replicate.failure is None]

    @property
    def names(self) -> list[str]:
        """List the sampled parameters; none if no replicate was fitted."""
        return list(self.fitted[0].parameters) if self.fitted else []

    def column(self, name: str, statistic: str) -> np.ndarray:
        """Return one statistic of a parameter by fitted replicate; NaN where it needs an unknown truth."""
        return np.array([replicate.parameters[name].get(statistic, math.nan) for replicate in self.fitted])

    def statistics(self, name: str) -> dict[str, float]:
        """Summarise one parameter over the replicates. Coverage is of 95% intervals, from 0 to 1."""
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
        """List the parameters whose ranks are not uniform, by Bonferroni's rule."""
        level = _FALSE_ALARMS / max(len(self.names), 1)
        return [name for name in self.names if self.statistics(name)["uniformity_p"] < level]

    @property
    def not_converged(self) -> int:
        """Count the fitted replicates that did not converge."""
        return sum(not replicate.converged for replicate in self.fitted)

    @property
    def calibrated(self) -> bool | None:
        """Give the verdict; None if there is no test, or too few converged replicates to pass one."""
        if not (self.from_prior and self.fitted):
            return None
        if self.miscalibrated:
            return False
        return True if len(self.fitted) - self.not_converged >= FEWEST_CONVERGED else None

    def table(self) -> ResultTable:
        """Lay out the statistics, one parameter to a row."""
        columns = (*_COLUMNS[1:], "uniformity_p") if self.from_prior else _COLUMNS
        rows: list[list[Cell]] = [[name, *map(self.statistics(name).get, columns)] for name in self.names]
        return ResultTable(["parameter", *columns], rows, decimals=dict.fromkeys(_COLUMNS[3:], 3))

    def document(self) -> dict[str, Any]:
        """Give the counts, the statistics and each failure as JSON values."""
        failures = [
            {"replicate": r.number, "reason": r.failure} for r in self.replicates if r.failure is not None
        ]
        return {
            "replicates": len(self.replicates),
            "failed": len(failures),
            "not_converged": self.not_converged,
            "calibrated": self.calibrated,
            "parameters": {name: self.statistics(name) for name in self.names},
            "failures": failures,
        }

    def remarks(self) -> list[str]:
        """Say how many replicates failed and why, and give any verdict on calibration."""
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
        elif self.calibrated:
            remarks.append("Calibrated: every parameter's ranks are consistent with a uniform distribution.")
        elif self.from_prior and self.fitted:
            remarks.append(
                f"No verdict on calibration: no fault shows, but it takes {FEWEST_CONVERGED} converged "
                "replicates to find one. Raise --replicates, or sampler.iterations if many did not converge."
            )
        return remarks


def uniformity_p(ranks: np.ndarray) -> float:
    """Return the p-value of Neyman's (1937) smooth test that ranks are uniform on (0, 1).

    n Σ (2j + 1) mean(P_j(2 rank − 1))², over Legendre polynomials P_1 to P_4, is about chi-square with 4
    degrees of freedom. The first two terms see a posterior that is shifted, or too wide or narrow.
    """
    orders = np.arange(1, _SMOOTH_ORDERS + 1)
    means = np.polynomial.legendre.legvander(2 * ranks - 1, _SMOOTH_ORDERS)[:, 1:].mean(axis=0)
    return float(chdtrc(_SMOOTH_ORDERS, len(ranks) * ((2 * orders + 1) * means**2).sum()))
