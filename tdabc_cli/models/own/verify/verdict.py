"""The verdict says whether each move of a user's model keeps the prior, and what to look at if not."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.verify.maps import map_faults
from tdabc_cli.models.own.verify.recovery import Recovery, Trials, recover_prior
from tdabc_cli.results import ResultTable

_FALSE_ALARMS = 1e-3  # over all the statistics
_OWN_SUSPECTS = (
    "Check the log Jacobian, that each map undoes the other, that log_density is the normalised density of "
    "what draw gives, and that log_point_density is that of what draw_point gives."
)
_PARAMETER_SUSPECTS = (
    "Check that log_point_density is the density of what draw_point gives, with every term that holds "
    "{name}, and -inf where draw_point gives nothing; and likewise log_count_probability and "
    "extra_log_likelihood, if you have them."
)
_COUNT_SUSPECTS = (
    "Check that the probabilities of log_count_probability add up to 1, if you have it, and that each "
    "function depends on its arguments alone."
)


@dataclass(frozen=True)
class Finding:
    """This is the result for one move with its reverse, or for one parameter's update."""

    move: str
    passed: bool
    acceptance: float
    z: float  # of the statistic that moved most
    statistic: str
    advice: str


@dataclass(frozen=True)
class Verification:
    """This is the `Verdict` of `tdabc verify`, with a finding for each move."""

    findings: list[Finding]
    trials: int
    limit: float  # of |z|
    untested: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Say whether every move passed."""
        return all(finding.passed for finding in self.findings)

    def tables(self) -> list[ResultTable]:
        """Return one table, with a row for each move."""
        rows = [
            (f.move, "pass" if f.passed else "FAIL", f.acceptance, f.z, f.statistic) for f in self.findings
        ]
        header = ["move", "result", "acceptance", "z", "of"]
        return [ResultTable(header, rows, decimals={"acceptance": 3, "z": 1})]

    def document(self) -> dict[str, Any]:
        """Return the findings as plain values, for JSON."""
        moves = [asdict(finding) for finding in self.findings]
        return {"passed": self.passed, "trials": self.trials, "z_limit": self.limit, "moves": moves}

    def remarks(self) -> list[str]:
        """Return the advice for each failure, or else the verdict, and then what was not tested."""
        verdict = (
            f"Passed: in {self.trials:,} trials, every move kept the prior (|z| under {self.limit:.1f}). "
            "This cannot show that the simulator is the one you meant, or that the chains will mix."
        )
        return [*([f.advice for f in self.findings if not f.passed] or [verdict]), *self.untested]


def verify_model(model: OwnModel, trials: int, seed: int) -> Verification:
    """Test that each move keeps the prior, in `trials` independent trials of each.

    The limit on |z| shares the chance of a false alarm among all the statistics, by Bonferroni's rule.
    """
    recoveries = recover_prior(np.random.default_rng(seed), model, trials)
    tested = [(recovery, dict(_z_scores(model, recovery, states))) for recovery, states in recoveries]
    limit = -float(ndtri(_FALSE_ALARMS / 2 / sum(len(scores) for _, scores in tested)))
    findings = [_finding(model, recovery, scores, limit) for recovery, scores in tested]
    is_untested = len(model.extra) and program_of(model.file).functions.simulate_extra == ABSENT
    untested = ("extra_log_likelihood was not tested, as there is no simulate_extra.",) if is_untested else ()
    return Verification(findings, trials, limit, untested)


def _z_scores(model: OwnModel, recovery: Recovery, trials: Trials) -> Iterator[tuple[str, float]]:
    """Yield how far the level and the spread of each quantity moved, in standard errors.

    With d the change in a trial's sum of ranks, or of their squares, z = sum(d) / sqrt(sum(d^2)).
    """
    quantities = {recovery.moves[0]: trials.theta[..., recovery.elements]}
    if not len(recovery.elements):
        quantities = {"the count": trials.counts, "the points' density": trials.log_densities}
        quantities |= {name: trials.points[..., c] for c, name in enumerate(model.file.coordinates)}
    for name, values in quantities.items():
        ranks = _centred_ranks(values)
        for aspect, scores in (("level", ranks), ("spread", ranks**2)):
            totals = np.nansum(scores.reshape(len(scores), 2, -1), axis=2)
            # Under a reversible move each change is as likely as its negative, which bounds the tails of z.
            changes = totals[:, 1] - totals[:, 0]
            changes[np.abs(changes) < 1e-12] = 0  # rounding, where points have only changed places
            yield f"{aspect} of {name}", float(changes.sum() / (math.sqrt(changes @ changes) or 1))


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """Return ranks scaled to lie from -1/2 to 1/2. Ties share a rank, and NaN stays."""
    known, ranks = ~np.isnan(values), np.full(values.shape, math.nan)
    _, places, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    ranks[known] = ((np.cumsum(ties) - ties / 2) / max(len(places), 1) - 0.5)[places]
    return ranks


def _finding(model: OwnModel, recovery: Recovery, scores: dict[str, float], limit: float) -> Finding:
    name, statistic = "/".join(recovery.moves), max(scores, key=lambda key: abs(scores[key]))
    z, advice = scores[statistic], ""
    if abs(z) >= limit:
        subject = f"The update of {name}" if len(recovery.elements) else f"The move {name}"
        advice = f"{subject} has a wrong ratio: it {'raises' if z > 0 else 'lowers'} the {statistic}."
    elif recovery.is_own and not recovery.accepted:
        advice = f"The move {name} was never accepted, so it is untested and does nothing."
    if advice and recovery.is_own:
        advice += " " + (" ".join(map_faults(model, recovery.moves)) or _OWN_SUSPECTS)
    elif advice:
        advice += " " + (_PARAMETER_SUSPECTS.format(name=name) if len(recovery.elements) else _COUNT_SUSPECTS)
    acceptance = recovery.accepted / recovery.proposed if recovery.proposed else math.nan
    return Finding(name, not advice, acceptance, z, statistic if z else "", advice)
