"""A completed run is written as a chain file, in ArviZ's netCDF layout."""

import io
import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from tdabc_cli import __version__
from tdabc_cli.results import Caution
from tdabc_cli.store.journal import JournalSource
from tdabc_cli.store.record import FORMAT, StoredArray, by_variable, label_of, settings_of
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import BLOCK_VALUES


def write_chain(path: Path, run: JournalSource, snapshot_stride: int) -> Iterator[None]:
    """Write the file, yielding after each block so that the caller can give up. `finish_chain` must follow.

    Only the snapshots whose position is a multiple of `snapshot_stride` are kept.
    """
    model = run.config.model
    arrays = [*_checkpoints(run), *model.arrays(), *_snapshots(run, snapshot_stride), *_pointwise(run)]
    with _DeferredErrors(path, "w+") as raw:
        with h5netcdf.File(raw, "w") as file:
            file.attrs.update(tdabc_format=FORMAT, tdabc_version=__version__, seed=run.config.sampler.seed)
            for array in arrays:
                _add(file, array)
            record = {"config": json.dumps(settings_of(run.config)), "data": json.dumps(model.data())}
            file["provenance"].attrs.update(record, input_cautions=json.dumps(run.config.cautions))
            _declare_posterior(file, run)
        raw.check()
        with h5py.File(raw, "r+", rdcc_nbytes=0) as file:
            for _ in _fill_posterior(file["posterior"], run):
                raw.check()
                yield
        raw.check()


def finish_chain(path: Path, find_cautions: Callable[[], Sequence[Caution] | None]) -> None:
    """Flush to disk a file from `write_chain`, and record its cautions, which are found during the wait."""
    with _DeferredErrors(path, "r+") as raw:
        with ThreadPoolExecutor(1) as pool:
            flushed = pool.submit(os.fsync, raw.fileno())
            cautions = find_cautions()
        flushed.result()
        if cautions is None:
            return
        with h5py.File(raw, "r+") as file:
            file["provenance"].attrs["cautions"] = json.dumps(list(map(asdict, cautions)))
        raw.check()
        os.fsync(raw.fileno())


class _DeferredErrors(io.FileIO):
    """HDF5 can crash when a write fails, so it is never told: `check` raises instead."""

    _error: OSError | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while rest and not self._error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = error
            return size or 0

    def check(self) -> None:
        if self._error:
            raise self._error


def _add(file: h5netcdf.File, array: StoredArray) -> None:
    parent, _, name = array.path.partition("/")
    group = file[parent] if parent in file.groups else file.create_group(parent)
    is_text = isinstance(array.values, tuple)
    values = np.array(array.values, object) if is_text else np.asarray(array.values)
    for dimension, size in zip(array.dimensions, values.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    variable = group.create_variable(name, array.dimensions, h5py.string_dtype() if is_text else values.dtype)
    variable[...] = values
    variable.attrs.update({key: text for key in ("units", "comment") if (text := getattr(array, key))})


def _checkpoints(run: JournalSource) -> Iterator[StoredArray]:
    for stream, checkpoint in enumerate(run.checkpoints):
        content = np.frombuffer(checkpoint.to_bytes(), np.uint8)
        yield StoredArray(f"provenance/checkpoint_{stream}", (f"byte_{stream}",), content)
    tallies = np.array([checkpoint.state["tally"] for checkpoint in run.checkpoints])
    yield StoredArray("acceptance/move", ("move",), run.checkpoints[0].moves)
    yield StoredArray("acceptance/proposed", ("stream", "move"), tallies[..., 0])
    yield StoredArray("acceptance/accepted", ("stream", "move"), tallies[..., 1])


def _snapshots(run: JournalSource, stride: int) -> Iterator[StoredArray]:
    places: list[tuple[int, int, int, int]] = []
    snapshots: list[Snapshot] = []
    for stream in range(len(run.checkpoints)):
        chain, start = run.place_of(stream)
        kept = [snapshot for snapshot in run.snapshots(stream) if snapshot.position % stride == 0]
        places += [(chain, start + snapshot.draw, stream, snapshot.position) for snapshot in kept]
        snapshots += kept
    if not snapshots:
        return
    for name, column in zip(("at_chain", "at_draw", "stream", "position"), np.array(places).T, strict=True):
        yield StoredArray(f"introductions/{name}", ("snapshot",), column)
    model, counts = run.config.model, np.array([snapshot.counts for snapshot in snapshots], np.int32)
    points = np.concatenate([snapshot.points for snapshot in snapshots])
    comment = "-1: too many to list"
    yield StoredArray("introductions/count", ("snapshot", model.site_noun), counts, comment=comment)
    yield StoredArray("introductions/coordinate", ("coordinate",), model.coordinates)
    yield StoredArray("introductions/point", ("introduction", "coordinate"), points)


def _pointwise(run: JournalSource) -> Iterator[StoredArray]:
    """Give each site's log likelihood at a bounded number of draws, for cross-validation."""
    model, (chains, draws) = run.config.model, run.shape
    if not model.pointwise_draws:
        return
    step = math.ceil(draws / max(model.pointwise_draws // chains, 1))
    columns = run.columns(list(range(len(run.names))), step).reshape(-1, len(run.names))
    yield StoredArray("log_likelihood/chain", ("chain",), np.arange(chains))
    yield StoredArray("log_likelihood/draw", ("draw",), np.arange(0, draws, step))
    yield StoredArray(f"log_likelihood/{model.site_noun}", (model.site_noun,), model.sites.labels)
    for name, values in model.pointwise(dict(zip(run.names, columns.T, strict=True))).items():
        by_chain = values.reshape(chains, -1, values.shape[1])
        yield StoredArray(f"log_likelihood/{name}", ("chain", "draw", model.site_noun), by_chain)


def _declare_posterior(file: h5netcdf.File, run: JournalSource) -> None:
    _add(file, StoredArray("posterior/chain", ("chain",), np.arange(run.shape[0])))
    group = file["posterior"]
    group.attrs.update(inference_library="tdabc", inference_library_version=__version__)
    group.dimensions["draw"] = draws = run.shape[1]
    group.create_variable("draw", ("draw",), np.int64)
    for name, (first, *others) in by_variable(run.names).items():
        if name in run.config.model.derived_names:
            group.create_variable(name, ("chain", "draw"), float).attrs["comment"] = "a sum over the sites"
            continue
        scalar = run.config.model.parameters[first]
        if first == name:
            variable = group.create_variable(name, ("chain", "draw"), float)
        else:
            if scalar.dimension not in group.dimensions:
                labels = tuple(map(label_of, (first, *others)))
                _add(file, StoredArray(f"posterior/{scalar.dimension}", (scalar.dimension,), labels))
            # A chunk holds one label's draws, which is how they are read.
            chunks = (1, math.ceil(draws / math.ceil(draws / run.block_rows)), 1)
            variable = group.create_variable(name, ("chain", "draw", scalar.dimension), float, chunks=chunks)
        if scalar.units:
            variable.attrs["units"] = scalar.units


def _fill_posterior(group: h5py.Group, run: JournalSource) -> Iterator[None]:
    for start in range(0, run.shape[1], BLOCK_VALUES):
        end = min(start + BLOCK_VALUES, run.shape[1])
        group["draw"][start:end] = np.arange(start, end)
        yield
    datasets = [group[name] for name in by_variable(run.names)]
    places = [(dataset, index) for dataset in datasets for index in np.ndindex(dataset.shape[2:])]
    for stream in range(len(run.checkpoints)):
        chain, start = run.place_of(stream)
        for block in run.blocks(stream):
            span, columns = slice(start, start + len(block)), block.T.copy()
            for (dataset, index), column in zip(places, columns, strict=True):
                dataset[(chain, span, *index)] = column
            start += len(block)
            yield
