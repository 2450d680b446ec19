"""Make Metropolis-Hastings decisions, and proposals for one parameter that adapt during burn-in."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine

# Not marked as aligned: a checkpoint loses that mark, and a resumed run would compile again.
PROPOSAL = np.dtype(
    [
        ("step", "f8"),  # of the random walk
        ("centre", "f8"),  # of the values seen, the later ones weighing more
        ("variance", "f8"),
        ("jump_rate", "f8"),  # how often jumps are accepted
        ("seen", "i8"),
    ]
)

_WALK_TARGET = 0.44
_JUMP_SCALE = 0.6  # of the logistic, in sds; a little wider than the one with the same variance


def new_proposals(centres: np.ndarray, steps: np.ndarray | float) -> np.ndarray:
    """Return a PROPOSAL record for each centre. Its step is also its first guess at the target's sd."""
    proposals = np.zeros(len(centres), PROPOSAL)
    proposals["centre"], proposals["step"], proposals["variance"] = centres, steps, np.square(steps)
    return proposals


@inline
def accept(rng: Generator, log_ratio: float) -> bool:
    """Return True with probability min(1, exp(log_ratio)). An undefined ratio is a rejection."""
    return log_ratio >= 0 or (log_ratio > -math.inf and rng.standard_exponential() > -log_ratio)


@inline
def should_walk(proposal: Record, iteration: int) -> bool:
    """Return whether this iteration takes a random walk, or else an independent jump.

    Jumps give nearly independent draws where they fit. Walks cope with any shape, so some are kept.
    """
    return iteration % (8 if proposal.jump_rate > 0.5 else 2) == 1


@routine
def propose(rng: Generator, proposal: Record, current: float, walk: bool) -> tuple[float, float]:
    """Return a candidate, and the log of the reverse proposal's density over the forward one's.

    A walk is a normal step from `current`. A jump is a logistic draw about the proposal's centre.
    """
    if walk:
        return current + proposal.step * rng.standard_normal(), 0.0
    scale = _JUMP_SCALE * math.sqrt(proposal.variance)
    u = rng.random()
    back = math.exp(-abs(current - proposal.centre) / scale)
    candidate = proposal.centre + scale * np.log(u / (1 - u))
    return candidate, np.log(back / ((1 + back) ** 2 * u * (1 - u)))


@routine
def adapt(proposal: Record, value: float, walked: bool, accepted: bool) -> None:
    """Learn from one step, which ended at `value`. Call it during burn-in only, as it changes the kernel.

    The walk's step is tuned toward 44% acceptance, the best in one dimension (Gelman, Roberts and Gilks
    1996).
    """
    proposal.seen += 1
    weight = 3 / (proposal.seen + 10)
    offset = value - proposal.centre
    proposal.centre += weight * offset
    proposal.variance = (1 - weight) * (proposal.variance + weight * offset * offset)
    if walked:
        proposal.step *= math.exp(2 * (accepted - _WALK_TARGET) / math.sqrt(proposal.seen + 3))
    else:
        proposal.jump_rate += 2 * weight * (accepted - proposal.jump_rate)
