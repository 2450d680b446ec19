"""This is `method: birth_death` with the tuned moves, on the surveys that `choice.py` sends here."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.target import target_of
from tdabc_cli.models.invasion.samplers.birth_death.stretches.snapshot import complete_introductions
from tdabc_cli.models.invasion.samplers.birth_death.stretches.start import first_state, matching_state
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import MOVE_NAMES, State
from tdabc_cli.models.invasion.samplers.birth_death.stretches.sweep import stretch_sweeps
from tdabc_cli.store.source import Checkpoint


class Stretches(Sampler):
    """This sampler moves theta and the stretches that make up each road's cover."""

    state_type = State
    move_names = MOVE_NAMES

    def __init__(self, model: InvasionModel, burn_in: int) -> None:
        self.names = tuple(model.parameters)
        self.snapshot_sites = len(model.survey.names)
        self._model, self._target = model, target_of(model)
        self._burn_in = burn_in

    def start(self, rng: Generator) -> State:
        return first_state(rng, self._model, self._target)

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows, moved = np.empty((count, len(self.names))), State(*(array.copy() for array in state))
        stretch_sweeps(rng, self._target, moved, first, self._burn_in, rows)
        return moved, rows

    def restore_state(self, saved: Checkpoint) -> State:
        """Rebuild a state. One that lists its introductions is reduced to their stretches."""
        if "introductions" not in saved.state:
            return State(**saved.state)
        listed = saved.state["roads"]
        state = matching_state(saved.state["theta"], listed["covered"])
        state.roads["missed"] = listed["missed"]
        for r, count in enumerate(listed["count"]):
            state.roads["cuts"][r] = cuts_among(saved.state["introductions"]["block"][r, :count])
        state.proposals[:2] = saved.state["proposals"]
        for move in set(MOVE_NAMES) & set(saved.moves):
            state.tally[MOVE_NAMES.index(move)] = saved.state["tally"][saved.moves.index(move)]
        return state

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        return complete_introductions(rng, self._target, state)


def cuts_among(blocks: np.ndarray) -> np.int64:
    """Return the quadrats at which one road's stretches begin inside a run, given its introductions."""
    patterns, cuts, first, joined = blocks.astype(np.uint64).tolist(), 0, 0, False
    while first < 64:
        after = min((block.bit_length() for block in patterns if block >> first & 1), default=0)
        if after and joined:
            cuts |= 1 << first
        first, joined = max(after, first + 1), after > 0
    return np.uint64(cuts).astype(np.int64)
