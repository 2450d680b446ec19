"""Advance one chain in short chunks, with its random numbers, burn-in, thinning and snapshots."""

import time
from typing import Any

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.store.snapshots import Snapshot, snapshot_stride
from tdabc_cli.store.source import Checkpoint

CHUNK_SECONDS = 0.05  # compiled code cannot be interrupted, so it is called in pieces this long
_CHUNK_VALUES = 1 << 17


def generator(seed: int | None, *key: int) -> np.random.Generator:
    """Return a generator. Those of one seed and different keys are independent."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


class Stream:
    """A stream is chain number `index` of a run, started afresh or from a checkpoint."""

    def __init__(self, sampler: Sampler, config: Config, index: int, saved: Checkpoint | None = None) -> None:
        self.index = index
        self._sampler, self._settings = sampler, config.sampler
        positions = {name: position for position, name in enumerate(sampler.names)}
        self._columns = np.array([positions[name] for name in config.model.stored_names], int)
        self._rng = generator(config.sampler.seed, index)
        self._chunk = 1
        if saved and saved.state:
            self._rng.bit_generator.state = saved.generator
            self.state: Any = sampler.restore_state(saved)
            self.iterations, self.draws = saved.iterations, saved.draws
        else:
            self.state = sampler.start(self._rng)
            self.iterations = self.draws = 0

    def checkpoint(self) -> Checkpoint:
        """Return all that is needed to resume from here. It shares the state's arrays."""
        generator_state, arrays = dict(self._rng.bit_generator.state), self.state._asdict()
        return Checkpoint(self.iterations, self.draws, generator_state, self._sampler.move_names, arrays)

    def advance(self, goal: int) -> np.ndarray:
        """Run one chunk, not past iteration `goal`, and return the draws to keep, as (draw, stored name)."""
        first, burn_in, thin = self.iterations, self._settings.discarded, self._settings.stride
        count = min(self._chunk, (min(goal, burn_in) if first < burn_in else goal) - first)
        if first == burn_in:
            self.state.tally[:] = 0
        started = time.perf_counter()
        self.state, rows = self._sampler.advance(self.state, self._rng, first, count)
        fitting = count * CHUNK_SECONDS / max(time.perf_counter() - started, 1e-6)
        self._chunk = int(max(min(fitting, 4 * self._chunk, _CHUNK_VALUES / rows.shape[1]), 1))
        kept = rows[(burn_in - first) % thin :: thin] if first >= burn_in else rows[:0]
        self.iterations += count
        self.draws += len(kept)
        return kept.take(self._columns, axis=1)

    def advance_with_snapshot(self, goal: int) -> tuple[np.ndarray, Snapshot | None]:
        """Run one chunk as `advance` does, stopping to take a snapshot if one falls due."""
        settings, sites = self._settings, self._sampler.snapshot_sites
        if not sites:
            return self.advance(goal), None
        stride = snapshot_stride(settings.draws_after(goal), sites)
        position = -(-settings.draws_after(self.iterations) // stride) * stride
        due = settings.discarded + position * settings.stride + 1
        rows = self.advance(min(goal, due))
        if self.iterations < due or self.draws == 0:
            return rows, None
        # A generator of its own keeps the draws the same whenever snapshots are taken.
        taken = self._sampler.snapshot(self.state, generator(settings.seed, self.index, position))
        return rows, Snapshot(position, self.draws - 1, *taken) if taken else None
