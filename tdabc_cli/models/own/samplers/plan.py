"""The plan lists every move that suits a model. Burn-in then decides how often each is tried."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from tdabc_cli.engine.priors import FIXED
from tdabc_cli.models.own.process.posterior import Target
from tdabc_cli.models.own.program.compiler import ABSENT, Program
from tdabc_cli.models.own.recording.syntax import ENTANGLED
from tdabc_cli.models.own.recording.tape import FOLLOW, FRESH, HOLD, RESCALE

# The first rows of the tally. The user's moves follow these, and then the steps of theta.
SITE_MOVES = (
    *("birth", "death", "two for one", "one for two", "several births", "several deaths"),
    *("relocate", "redraw a coordinate", "nudge a coordinate", "two for two", "redraw", "resimulate"),
    *("redraw a draw", "nudge a draw", "swap two draws"),
)
BIRTH, DEATH, TWO_FOR_ONE, ONE_FOR_TWO, BIRTHS, DEATHS = range(6)
RELOCATE, REDRAW_COORDINATE, NUDGE_COORDINATE, TWO_FOR_TWO, REDRAW, RESIMULATE = range(6, 12)
REDRAW_DRAW, NUDGE_DRAW, SWAP_DRAWS, OWN_MOVES = range(12, 16)
NONE = -1

# A turn is a move at one site, or its reverse.
TURN = np.dtype(
    [
        ("move", "i8"),
        ("mode", "i8"),  # of the tape
        ("twin", "i8"),  # the turn that differs only in its mode, or else this one
        ("rate", "f8"),  # tries a sweep, before tuning
    ]
)
# A step changes theta.
STEP = np.dtype(
    [
        ("element", "i8"),  # that leads; NONE for a user's move
        ("move", "i8"),  # the user's, or NONE
        ("joint", "i8"),  # the element's place in `Plan.joint` if the others go with it, or NONE
        ("with_points", "i8"),
        ("mode", "i8"),
        ("plain", "i8"),  # the step that changes the same element alone
        ("row", "i8"),  # of the tally
    ]
)
_MOST_JOINT = 24  # elements; the shared ones come first


class Plan(NamedTuple):
    """This holds the moves of a sweep."""

    turns: np.ndarray  # of TURN
    steps: np.ndarray  # of STEP
    joint: np.ndarray  # the elements of theta whose covariance is learnt
    moves: np.ndarray  # the user's
    free: np.ndarray  # the coordinates that are drawn independently of the others
    kinds: np.ndarray  # of each coordinate


def plan_for(program: Program, target: Target, names: tuple[str, ...]) -> tuple[Plan, tuple[str, ...]]:
    """Return the plan, and the name of each row of the tally. `names` are those of theta's elements."""
    sampled = np.flatnonzero(target.priors["kind"] != FIXED)
    joint = sampled[: _MOST_JOINT if len(sampled) > 1 else 0]
    rows, steps = [*SITE_MOVES, *program.move_names], list[tuple]()
    for place, i in enumerate(sampled.tolist()):
        plain = len(steps)
        for suffix, is_joint, with_points, mode in _ways(target, i, place < len(joint)):
            steps.append((i, NONE, place if is_joint else NONE, with_points, mode, plain, len(rows)))
            rows.append(names[i] + suffix)
    for m, move in enumerate(program.moves):
        if move["changes"] and move["reverse"] >= m:
            steps.append((NONE, m, NONE, False, HOLD, len(steps), OWN_MOVES + m))
    kinds = np.array(program.coordinate_kinds, np.int64)
    free = np.flatnonzero(kinds != ENTANGLED)
    return Plan(_turns(program, len(free)), np.array(steps, STEP), joint, program.moves, free, kinds), tuple(
        rows
    )


@register_jitable
def reverse_of(moves: np.ndarray, move: int) -> int:
    """Return the number of the move that undoes this one. `moves` holds the user's."""
    if move >= OWN_MOVES:
        return OWN_MOVES + moves[move - OWN_MOVES]["reverse"]
    return move ^ 1 if move <= DEATHS else move


def _ways(target: Target, i: int, is_joint: bool) -> Iterator[tuple[str, bool, bool, int]]:
    """Yield each way to move an element: its name's end, whether others and points go too, the mode."""
    elements, functions = target.elements, target.functions
    moves_points = (elements["in_count"] | elements["in_density"]) & (functions.mean_count != ABSENT)
    yield "", False, False, HOLD
    if moves_points[i]:
        yield " with points", False, True, HOLD
    if functions.recorded_simulate != ABSENT and elements["in_simulator"][i]:
        yield " with continuous draws", False, False, RESCALE
        yield " with draws", False, False, FOLLOW
    if is_joint:
        yield " with others", True, False, HOLD
    if is_joint and moves_points[target.priors["kind"] != FIXED].any():
        yield " with others and points", True, True, HOLD


def _turns(program: Program, free: int) -> np.ndarray:
    coordinates, is_recorded = len(program.coordinate_kinds), program.functions.recorded_simulate != ABSENT
    rates = {BIRTH: 1.0, BIRTHS: 1 / 16}
    if coordinates:
        rates |= {TWO_FOR_ONE: 1 / 4, TWO_FOR_TWO: 1 / 8, RELOCATE: 1 / 2}
    if free and coordinates > 1:
        rates[REDRAW_COORDINATE] = 1 / 4
    if program.functions.recorded_draw_point != ABSENT:
        rates[NUDGE_COORDINATE] = 1 / 4
    for m, move in enumerate(program.moves):
        if not move["changes"] and move["reverse"] >= m:
            rates[OWN_MOVES + m] = 1.0
    turns: list[tuple] = []
    for move, rate in rates.items():
        turns.append((move, HOLD, len(turns) + is_recorded, rate))
        if is_recorded:
            turns.append((move, FOLLOW, len(turns) - 1, rate))
    others = [(REDRAW, FRESH, 1 / 8)]
    if program.is_random:
        others.append((RESIMULATE, FRESH, 1 / 2))
    if is_recorded:
        others += [(move, HOLD, 1 / 4) for move in (REDRAW_DRAW, NUDGE_DRAW, SWAP_DRAWS)]
    turns += [(move, mode, t, rate) for t, (move, mode, rate) in enumerate(others, len(turns))]
    return np.array(turns, TURN)
