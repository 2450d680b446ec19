"""Supply a design's pairs and working space to the compiled code, as much of each as nu calls for."""

import math
import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tdabc_cli.engine.sampler import MOST_BYTES, NoRoom
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.parameters import NU
from tdabc_cli.models.invasion.samplers.looks.design import Design, Pairs
from tdabc_cli.models.invasion.samplers.looks.points import Setting, prepare
from tdabc_cli.models.invasion.samplers.looks.state import (
    ENTRY,
    Layout,
    Roads,
    State,
    Table,
    Work,
    new_table,
    new_work,
)

_LEVELS_KEPT = 5


class Workshop:
    """What a workshop hands out affects only speed: pairs out of reach and spare room change no draw."""

    def __init__(self, design: Design, roads: Roads) -> None:
        self.design, self.roads = design, roads
        self.layout = Layout(
            design.looks,
            design.pieces,
            design.presences,
            design.found,
            design.overlooked,
            design.most_cuts,
            design.widest_step,
        )
        self._pairs: Callable[[float], Pairs] = lru_cache(_LEVELS_KEPT)(design.pairs)
        self._pairing, self._local = threading.Lock(), threading.local()

    def near(self, nu: float) -> Pairs:
        """Return pairs that serve `nu`. They are made at a ladder of rates, and kept."""
        rung = self.design.widest_step / 2
        with self._pairing:
            return self._pairs(math.exp(rung * math.floor(math.log(nu) / rung + 1.001)))

    def space(self) -> tuple[Table, Table, Work]:
        """Return this thread's two tables and its working space."""
        if not hasattr(self._local, "space"):
            self._allocate(4 * len(self.design.looks) + 1024)
        return self._local.space

    def widen(self) -> None:
        """Double this thread's room, after NoRoom."""
        room = 2 * len(self.space()[0].entries)
        if room * ENTRY.itemsize > MOST_BYTES // 2:
            raise TdabcError(
                "So many looks lie within reach of each other that a chain outgrew its memory. "
                "Give priors.nu an upper bound, or fit a part of the survey."
            )
        self._allocate(room)

    def prepared(self, state: State) -> Setting:
        """Lay out the strips, rates and masses of a state. They last until this thread's next call."""
        while True:
            table, _, work = self.space()
            setting = Setting(self.roads, self.layout, self.near(state.theta[NU]), state, table, work)
            try:
                prepare(setting)
            except NoRoom:
                self.widen()
            else:
                return setting

    def blocked(self, state: State) -> np.ndarray:
        """List the presences that no introduction can reach, without reaching a barred look."""
        looks = self.prepared(state).work.looks[: self.design.presences]
        return np.flatnonzero(looks["begin"] == looks["end"])

    def _allocate(self, room: int) -> None:
        work = new_work(self.layout, len(self.roads.scales), room)
        self._local.space = new_table(self.layout, room), new_table(self.layout, room), work
