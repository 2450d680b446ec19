"""A chain's draws are written as a table that R's posterior package reads as a `draws_df`."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.results import ResultTable, csv_text
from tdabc_cli.store.chain import Chain
from tdabc_cli.store.files import replacing

_INDICES = (".chain", ".iteration", ".draw")
_BLOCK_ROWS = 10_000


def require_replaceable(path: Path) -> None:
    """Refuse to replace all but an earlier export or an empty file, so that a slip cannot cost a survey."""
    if not path.exists():
        for parent in path.parents:
            if parent.is_file():
                raise InputError(f"{parent} is a file, not a folder. Choose another -o.")
        return
    if path.is_file():
        heading = ",".join(_INDICES).encode()
        with path.open("rb") as file:
            if file.read(len(heading)) in (heading, b""):
                return
    kind = "a folder" if path.is_dir() else "not a table of draws"
    raise InputError(f"{path} is {kind}, and is left as it is. Choose another -o.")


def write_draws(chain: Chain, path: Path) -> None:
    """Write the table to a file, or to the file that a link leads to."""
    if path.is_symlink():  # else the link would be replaced, and its file left with the old draws
        path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.writelines(table_blocks(chain))


def table_blocks(chain: Chain) -> Iterator[bytes]:
    """Yield a row for each draw, chain after chain, with each value in the fewest digits that keep it whole.

    All three indices count from 1: `.iteration` within a chain, and `.draw` through the whole table.
    """
    columns = [chain[name].ravel() for name in chain.names]
    total = chain.chains * chain.draws
    yield csv_text(ResultTable([*_INDICES, *chain.names], [])).encode()
    for start in range(0, total, _BLOCK_ROWS):
        draws = np.arange(start, min(start + _BLOCK_ROWS, total))
        indices = (draws // chain.draws + 1, draws % chain.draws + 1, draws + 1)
        cells = [map(repr, x.tolist()) for x in (*indices, *(column[draws] for column in columns))]
        yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).encode()
