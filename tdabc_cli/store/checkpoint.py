"""All that one chain needs in order to go on, as bytes."""

import io
import json
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Checkpoint:
    iterations: int
    draws: int
    generator: dict[str, Any]  # the bit generator's state
    moves: tuple[str, ...]
    state: dict[str, np.ndarray]
    snapshot_bytes: int = 0  # of the chain's snapshot log, in an unfinished run

    def to_bytes(self) -> bytes:
        facts = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "state"}
        arrays: dict[str, Any] = {**self.state, "facts": json.dumps(facts, default=np.ndarray.tolist)}
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        return archive.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Checkpoint":
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            state = dict(archive)
        facts = json.loads(str(state.pop("facts")))
        return cls(**facts | {"moves": tuple(facts["moves"]), "state": state})
