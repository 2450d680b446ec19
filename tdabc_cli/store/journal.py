"""An unfinished run lives in the folder CHAIN.partial, whose logs are only ever appended to.

Each chain has a log of draws, a log of snapshots, and a checkpoint that says how much of each is good. The
checkpoint is replaced atomically after the logs reach the disk, so a kill at any moment leaves a run that can
go on, and a reader needs no lock.
"""

import json
import os
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tdabc_cli import __version__
from tdabc_cli.config import Config
from tdabc_cli.store.files import remove, replace_file
from tdabc_cli.store.locks import sole_writer
from tdabc_cli.store.record import FORMAT, Restore, check_format, settings_of
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import Checkpoint, Source

_NOT_STARTED = Checkpoint(0, 0, {}, (), {})


class Journal:
    """A journal names and manages the files of the unfinished run for one chain file."""

    def __init__(self, chain_path: Path) -> None:
        self.folder = chain_path.with_name(chain_path.name + ".partial")
        self.head = self.folder / "run.json"  # written last and removed first: the run exists if it does
        self.draft = self.folder / "chain.draft"
        self._chain_path = chain_path

    def exists(self) -> bool:
        """Say whether the folder holds a run."""
        return self.head.exists()

    def is_blank(self) -> bool:
        """Say whether no chain has been saved yet."""
        return not any(self.folder.glob("chain-*.checkpoint"))

    def part(self, stream: int, kind: str) -> Path:
        """Return the path of a stream's "draws", "snapshots" or "checkpoint"."""
        return self.folder / f"chain-{stream}.{kind}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer, and leave no folder behind unless it holds a run."""
        try:
            with sole_writer(self.folder, str(self._chain_path)):
                try:
                    yield
                finally:
                    if not self.exists():
                        with suppress(PermissionError):  # a reader has the logs; the next run clears them
                            self.clear()
        finally:
            with suppress(OSError):
                self.folder.rmdir()

    def clear(self) -> None:
        """Delete the run's files, but not the folder or its lock."""
        remove(self.head)
        for path in (*self.folder.glob("chain[-.]*"), *self.folder.glob("*.new")):
            remove(path)

    def begin(self, config: Config) -> None:
        """Create any logs that are missing, and then record the config and its data."""
        for stream in range(config.sampler.chains):
            self.part(stream, "draws").touch()
            self.part(stream, "snapshots").touch()
        head = {
            "format": FORMAT,
            "version": __version__,
            "config": settings_of(config),
            "data": config.model.data(),
            "input_cautions": config.cautions,
        }
        replace_file(self.head, json.dumps(head).encode())

    def copy_from(self, source: Source) -> Iterator[None]:
        """Copy in a finished chain, to extend it, yielding after each block."""
        for stream, checkpoint in enumerate(source.checkpoints):
            with self.appending(stream, _NOT_STARTED, len(source.names)) as log:
                for block in source.blocks(stream):
                    log.add_draws(block)
                    yield
                for snapshot in source.snapshots(stream):
                    log.add_snapshot(snapshot)
                log.commit(checkpoint)

    def appending(self, stream: int, checkpoint: Checkpoint, columns: int) -> "StreamLog":
        """Open a stream's logs at its checkpoint. A draw has `columns` values."""
        return StreamLog(self, stream, checkpoint.draws * columns * 8, checkpoint.snapshot_bytes)


class StreamLog:
    """This holds one stream's logs, cut back to its checkpoint and open for more."""

    def __init__(self, journal: Journal, stream: int, draw_bytes: int, snapshot_bytes: int) -> None:
        self._checkpoint_path = journal.part(stream, "checkpoint")
        self._draws = journal.part(stream, "draws").open("ab")
        self._snapshots = journal.part(stream, "snapshots").open("ab")
        self._draws.truncate(draw_bytes)
        self._snapshots.truncate(snapshot_bytes)

    def __enter__(self) -> "StreamLog":
        return self

    def __exit__(self, *_: object) -> None:
        for file in (self._draws, self._snapshots):
            with suppress(OSError):  # what was not committed is not wanted
                file.close()

    def add_draws(self, rows: np.ndarray) -> None:
        """Append rows of (draw, name), which count only after `commit`."""
        self._draws.write(np.ascontiguousarray(rows, "<f8").reshape(-1).data)

    def add_snapshot(self, snapshot: Snapshot) -> None:
        """Append a snapshot, which counts only after `commit`."""
        snapshot.write(self._snapshots)

    def commit(self, checkpoint: Checkpoint) -> Checkpoint:
        """Flush both logs to disk, then save the checkpoint with its `snapshot_bytes` set, and return it."""
        for file in (self._draws, self._snapshots):
            file.flush()
            os.fsync(file.fileno())
        checkpoint = replace(checkpoint, snapshot_bytes=os.fstat(self._snapshots.fileno()).st_size)
        replace_file(self._checkpoint_path, checkpoint.to_bytes())
        return checkpoint


class JournalSource(Source):
    """This reads a run as it stood when opened. The logs are held open, so the run may end meanwhile."""

    config: Config

    def __init__(self, journal: Journal, restore: Restore) -> None:
        head = json.loads(journal.head.read_bytes())
        check_format(journal.folder, head["format"])
        self.version = head["version"]
        restored = restore(head["config"], head["data"])
        self.config = replace(restored, cautions=tuple(head.get("input_cautions", ())))
        self.names = self.config.model.stored_names
        streams = range(self.config.sampler.chains)
        self.checkpoints = [_read_checkpoint(journal.part(stream, "checkpoint")) for stream in streams]
        files = ExitStack()
        self.close = weakref.finalize(self, files.close)
        self._draws, self._snapshots = (
            [files.enter_context(journal.part(stream, kind).open("rb")) for stream in streams]
            for kind in ("draws", "snapshots")
        )
        lengths = [checkpoint.draws for checkpoint in self.checkpoints]
        for draws, snapshots, saved in zip(self._draws, self._snapshots, self.checkpoints, strict=True):
            for file, size in ((draws, saved.draws * len(self.names) * 8), (snapshots, saved.snapshot_bytes)):
                if os.fstat(file.fileno()).st_size < size:  # going on would fill the gap with zeros
                    self.close()
                    raise ValueError(f"{Path(file.name).name} is cut short")
        joined = self.config.sampler.method == "rejection"
        self.shape = (1, sum(lengths)) if joined else (len(lengths), min(lengths))

    def values(self, name: str, step: int) -> np.ndarray:
        return self.columns([self.names.index(name)], step)[..., 0]

    def columns(self, indices: list[int], step: int) -> np.ndarray:
        """Read every step-th draw of the names at `indices`, as (chain, draw, name)."""
        result = np.empty((self.shape[0], len(range(0, self.shape[1], step)), len(indices)))
        for stream in range(len(self.checkpoints)):
            chain, start = self.place_of(stream)
            for block in self.blocks(stream):
                into = result[chain, -(-start // step) : -(-(start + len(block)) // step)]
                into[:] = block[-start % step :: step, indices][: len(into)]
                start += len(block)
        return result

    def blocks(self, stream: int) -> Iterator[np.ndarray]:
        file, length = self._draws[stream], self.checkpoints[stream].draws
        file.seek(0)
        for start in range(0, length, self.block_rows):
            block = np.empty((min(self.block_rows, length - start), len(self.names)), "<f8")
            file.readinto(block.data)
            yield block

    def snapshots(self, stream: int) -> list[Snapshot]:
        file, snapshots = self._snapshots[stream], []
        file.seek(0)
        while file.tell() < self.checkpoints[stream].snapshot_bytes:
            snapshots.append(Snapshot.read(file))
        return snapshots


def _read_checkpoint(path: Path) -> Checkpoint:
    try:
        return Checkpoint.from_bytes(path.read_bytes())
    except FileNotFoundError:
        return _NOT_STARTED
