"""The verdict says whether each move of a user's model keeps the prior, and what to look at if not."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.verify.density import density_scores
from tdabc_cli.models.own.verify.maps import map_faults
from tdabc_cli.models.own.verify.recovery import Harness, Recovery
from tdabc_cli.results import ResultTable

_FALSE_ALARMS = 1e-3  # over all the statistics
_OWN_SUSPECTS = (
    "Check the log Jacobian, that each map undoes the other, that log_density is the normalised density of "
    "what draw gives, and that log_point_density is that of what draw_point gives."
)
_PARAMETER_SUSPECTS = (
    "Check that log_point_density is the density of what draw_point gives, with every term that holds "
    "a parameter, and -inf where draw_point gives nothing; and likewise log_count_probability and "
    "extra_log_likelihood, if you have them."
)
_LIKELIHOOD_SUSPECTS = (
    "Check that log_likelihood has every term that holds a parameter or the points, and leaves out a missing "
    "value."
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
    statistics: int  # that share the limit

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
        limit = {"z_limit": self.limit, "statistics": self.statistics}
        return {"passed": self.passed, "trials": self.trials, **limit, "moves": moves}

    def remarks(self) -> list[str]:
        """Return the advice for each failure, or else the verdict, and then what was not tested."""
        verdict = (
            f"Passed: in {self.trials:,} trials, every move kept the prior (|z| under {self.limit:.1f}). "
            "This cannot show that the simulator is the one you meant, or that the chains will mix."
        )
        advice = [f.advice for f in self.findings if not f.passed]
        # One wrong density fails many of the updates, and the first says what to check.
        repeats = [text for text in advice if text.endswith(_PARAMETER_SUSPECTS)][1:]
        return [*([text for text in advice if text not in repeats] or [verdict]), *self.untested]


def verify_model(model: OwnModel, trials: int, seed: int) -> Verification:
    """Test the file's functions against each other, and that each move keeps the prior, in `trials` trials.

    The limit on |z| shares the chance of a false alarm among all the statistics, by Bonferroni's rule.
    """
    rng, functions, untested = np.random.default_rng(seed), program_of(model.file).functions, []
    tested = [_scored(recovery) for recovery in Harness(model, conditions=False).each_move(rng, trials)]
    if model.file.has_likelihood and functions.simulate != ABSENT:
        tested.append(_scored(Harness(model, conditions=True).likelihood(rng, trials)))
    elif model.file.has_likelihood:
        untested.append("log_likelihood was not tested, as there is no simulate.")
    if len(model.extra) and functions.simulate_extra == ABSENT:
        untested.append("extra_log_likelihood was not tested, as there is no simulate_extra.")
    boxes = density_scores(rng, model, trials) if model.coordinates else {}
    if model.coordinates and not boxes:
        untested.append(
            "log_point_density was not tested directly, as too few points were alike or spread out."
        )
    statistics = len(boxes) + sum(len(scores) for _, scores in tested)
    limit = -float(ndtri(_FALSE_ALARMS / 2 / max(statistics, 1)))
    findings = [_finding(model, recovery, scores, limit) for recovery, scores in tested]
    if boxes:
        findings.insert(0, _density_finding(boxes, limit))
    return Verification(findings, trials, limit, tuple(untested), statistics)


def _scored(recovery: Recovery) -> tuple[Recovery, dict[str, float]]:
    """Pair a recovery with its z scores, and let go of its large arrays."""
    return recovery._replace(quantities={}), dict(z_scores(recovery.quantities))


def z_scores(quantities: dict[str, np.ndarray]) -> Iterator[tuple[str, float]]:
    """Yield how far the level and the spread of each quantity moved, in standard errors.

    With d the change in a trial's sum of ranks, or of their squares, z = sum(d) / sqrt(sum(d^2)).
    """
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
    name, statistic = "/".join(recovery.moves), max(scores, key=lambda key: abs(scores[key]), default="")
    z, advice = scores.get(statistic, 0.0), ""
    if abs(z) >= limit:
        effect = f"{'raises' if z > 0 else 'lowers'} the {statistic}"
        advice = {
            "site": f"The move {name} has a wrong ratio: it {effect}. {_COUNT_SUSPECTS}",
            "own": f"The move {name} has a wrong ratio: it {effect}.",
            "parameter": f"The update of {name} has a wrong ratio: it {effect}. {_PARAMETER_SUSPECTS}",
            "likelihood": f"simulate and log_likelihood disagree: fitting {effect}. {_LIKELIHOOD_SUSPECTS}",
        }[recovery.kind]
    elif recovery.kind == "own" and not recovery.accepted:
        advice = f"The move {name} was never accepted, so it is untested and does nothing."
    if advice and recovery.kind == "own":
        advice += " " + (" ".join(map_faults(model, recovery.moves)) or _OWN_SUSPECTS)
    acceptance = recovery.accepted / recovery.proposed if recovery.proposed else math.nan
    return Finding(name, not advice, acceptance, z, statistic if z else "", advice)


def _density_finding(boxes: dict[str, float], limit: float) -> Finding:
    box, advice = max(boxes, key=lambda key: abs(boxes[key])), ""
    if abs(boxes[box]) >= limit:
        advice = (
            f"draw_point gives {'more' if boxes[box] > 0 else 'fewer'} points with {box} than "
            "log_point_density says. Check the density's normalising constant, and whether each argument is "
            "a rate or a scale: rng.exponential and rng.gamma take a scale."
        )
    return Finding("draw_point/log_point_density", not advice, 1.0, boxes[box], "points in a box", advice)
