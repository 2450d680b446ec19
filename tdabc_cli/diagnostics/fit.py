"""What the checks of any model's fit have in common."""

from dataclasses import asdict, dataclass
from typing import Any

from tdabc_cli.results import Cell, ResultTable

_MOST_MISFITS_TOLD = 6


@dataclass(frozen=True)
class Check:
    """One statistic of the data, beside its values in data simulated from the posterior."""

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
    """All the checks of one chain, and what they mean in plain words."""

    checks: list[Check]
    misfits: list[str]  # a phrase for each check that fails
    remedies: list[str]
    prior_notes: list[str]

    @property
    def passed(self) -> bool:
        return all(check.fits for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.passed:
            return "The model fits: surveys simulated from it look like this one."
        more = len(self.misfits) - _MOST_MISFITS_TOLD
        told = "; ".join(self.misfits[:_MOST_MISFITS_TOLD]) + (f"; and {more} more" if more > 0 else "")
        return f"The model does not fit: {told}."

    def remarks(self) -> list[str]:
        return [self.verdict, *self.remedies, *self.prior_notes]

    def tables(self) -> list[ResultTable]:
        rows: list[list[Cell]] = [
            [c.scope, c.statistic, c.observed, c.expected, c.low, c.high, c.p, "" if c.fits else "MISFIT"]
            for c in self.checks
        ]
        columns = ["scope", "statistic", "observed", "expected", "low", "high", "p", "fit"]
        decimals = {"observed": 1, "expected": 1, "low": 1, "high": 1, "p": 4}
        caption = "Misfits come first. low to high holds 95% of the simulated surveys."
        return [ResultTable(columns, rows, 2, decimals, "Model checks", caption)]

    def document(self) -> dict[str, Any]:
        return {
            "fits": self.passed,
            "verdict": self.verdict,
            "remedies": self.remedies,
            "prior_notes": self.prior_notes,
            "checks": [asdict(check) for check in self.checks],
        }
