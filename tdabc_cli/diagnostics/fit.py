"""Posterior predictive checks of any model share these results and their layout."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from tdabc_cli.results import Cell, ResultTable

SERIOUS = 3  # failed checks
_MOST_MISFITS_TOLD = 6
_MOST_OF_A_FAMILY = 12  # shown in full by `Fit.abridged`


@dataclass(frozen=True)
class Check:
    """A check sets one statistic of the data beside its values in data simulated from the posterior."""

    statistic: str
    family: str  # checks that share an allowance for false alarms
    scope: str  # the part of the data that it is of
    observed: float
    expected: float
    low: float  # of the central 95% of the simulated surveys
    high: float
    p: float
    fits: bool


@dataclass(frozen=True)
class Fit:
    """A fit holds all the checks of one chain, and what they mean in plain words."""

    checks: list[Check]
    misfits: list[str]  # a phrase for each check that fails
    remedies: list[str]
    prior_notes: list[str] = field(default_factory=list)  # `models.cautions.checked` fills these in
    skipped: list[str] = field(default_factory=list, kw_only=True)  # each test left out, and why
    plain_remedies: list[str] = field(default_factory=list, kw_only=True)  # with no config keys

    @property
    def passed(self) -> bool:
        """Say whether every check fits."""
        return all(check.fits for check in self.checks)

    @property
    def verdict(self) -> str:
        """Put the outcome in a sentence that names the first few misfits."""
        if self.passed:
            return "The model fits: surveys simulated from it look like this one."
        more = len(self.misfits) - _MOST_MISFITS_TOLD
        told = "; ".join(self.misfits[:_MOST_MISFITS_TOLD]) + (f"; and {more} more" if more > 0 else "")
        return f"The model does not fit: {told}."

    @property
    def gravity(self) -> str:
        """Say in a sentence how much the misfits matter."""
        failed = sum(not check.fits for check in self.checks)
        if failed < SERIOUS:
            return "The other checks pass, but the estimates may be biased."
        return "So many checks fail that the estimates should not be relied on."

    def remarks(self) -> list[str]:
        """List the verdict, the remedies, the tests that were skipped and the notes on priors."""
        verdict = self.verdict if self.passed else f"{self.verdict} {self.gravity}"
        return [verdict, *self.remedies, *(f"Not tested: {why}." for why in self.skipped), *self.prior_notes]

    def abridged(self) -> "Fit":
        """Keep, of each large family of checks, only the misfits."""
        sizes = Counter(check.family for check in self.checks)
        kept = [c for c in self.checks if not c.fits or sizes[c.family] <= _MOST_OF_A_FAMILY]
        return replace(self, checks=kept)

    def tables(self) -> list[ResultTable]:
        """Lay out the checks, one to a row, in their own order."""
        rows: list[list[Cell]] = [
            [c.scope, c.statistic, c.observed, c.expected, c.low, c.high, c.p, "" if c.fits else "MISFIT"]
            for c in self.checks
        ]
        columns = ["scope", "statistic", "observed", "expected", "low", "high", "p", "fit"]
        decimals = {"observed": 1, "expected": 1, "low": 1, "high": 1, "p": 4}
        caption = "Misfits come first. low to high holds 95% of the simulated surveys."
        return [ResultTable(columns, rows, 2, decimals, "Model checks", caption)]

    def document(self) -> dict[str, Any]:
        """Give the verdict and the checks as JSON values."""
        return {
            "fits": self.passed,
            "verdict": self.verdict,
            "remedies": self.remedies,
            "prior_notes": self.prior_notes,
            "skipped": self.skipped,
            "checks": [asdict(check) for check in self.checks],
        }
