"""A completed run as a chain file, in ArviZ's netCDF layout."""

import io
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from tdabc_cli import __version__
from tdabc_cli.model.config import OwnModel, RoadModel
from tdabc_cli.model.parameters import units_of, variable_of
from tdabc_cli.store.journal import JournalSource
from tdabc_cli.store.record import FORMAT, data_of, settings_of
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import BLOCK_VALUES


@dataclass(frozen=True, eq=False)
class Pointwise:
    """Each road's log likelihood at every step-th draw."""

    roads: tuple[str, ...]
    step: int
    values: np.ndarray  # (chain, draw, road)


def write_chain(
    path: Path, run: JournalSource, snapshot_stride: int, pointwise: Pointwise | None
) -> Iterator[None]:
    """Write the file and flush it to disk, pausing after each block so that the caller can give up."""
    with _DeferredErrors(path, "w+") as raw:
        with h5netcdf.File(raw, "w") as file:
            file.attrs.update(tdabc_format=FORMAT, tdabc_version=__version__, seed=run.config.sampler.seed)
            _write_provenance(file.create_group("provenance"), run)
            if isinstance(model := run.config.model, OwnModel):
                _write_sites(file, model)
            else:
                _write_survey(file, model)
            _write_acceptance(file.create_group("acceptance"), run)
            _write_snapshots(file, run, snapshot_stride)
            if pointwise is not None:
                _write_pointwise(file.create_group("log_likelihood"), run, pointwise)
            _declare_posterior(file.create_group("posterior"), run)
        raw.check()
        with h5py.File(raw, "r+", rdcc_nbytes=0) as file:
            for _ in _fill_posterior(file["posterior"], run):
                raw.check()
                yield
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


def _add(group: h5netcdf.Group, name: str, dimensions: tuple[str, ...], values: Any, **attrs: str) -> None:
    is_text = isinstance(values, tuple)
    array = np.array(values, object) if is_text else np.asarray(values)
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in group.dimensions:
            group.dimensions[dimension] = size
    variable = group.create_variable(name, dimensions, h5py.string_dtype() if is_text else array.dtype)
    variable[...] = array
    variable.attrs.update(attrs)


def _write_provenance(group: h5netcdf.Group, run: JournalSource) -> None:
    group.attrs.update(config=json.dumps(settings_of(run.config)), data=json.dumps(data_of(run.config)))
    for stream, checkpoint in enumerate(run.checkpoints):
        _add(
            group, f"checkpoint_{stream}", (f"byte_{stream}",), np.frombuffer(checkpoint.to_bytes(), np.uint8)
        )


def _write_survey(file: h5netcdf.File, model: RoadModel) -> None:
    survey = model.survey
    observed, constant = file.create_group("observed_data"), file.create_group("constant_data")
    for group in (observed, constant):
        _add(group, "road", ("road",), survey.labels)
    _add(observed, "presence", ("road", "quadrat"), survey.presence, comment="-1: not sampled")
    if model.spread.size:
        _add(observed, "spread", ("spread_site",), model.spread, units="m/yr")
    _add(constant, "age", ("road",), survey.ages, units="yr")
    _add(constant, "position", ("quadrat",), list(survey.transect.positions), units="m")


def _write_sites(file: h5netcdf.File, model: OwnModel) -> None:
    sites, declared = model.sites, model.file
    observed, constant = file.create_group("observed_data"), file.create_group("constant_data")
    for group, names, values in (
        (observed, declared.observed, sites.observed),
        (constant, declared.covariates, sites.covariates),
    ):
        _add(group, "site", ("site",), sites.labels)
        for name, column in zip(names, values.T, strict=True):
            _add(group, name, ("site",), column)
    if len(model.extra):
        extra = file.create_group("extra_data")
        for name, column in zip(declared.extra, model.extra.T, strict=True):
            _add(extra, name, ("extra row",), column)


def _write_acceptance(group: h5netcdf.Group, run: JournalSource) -> None:
    tallies = np.array([checkpoint.state["tally"] for checkpoint in run.checkpoints])
    _add(group, "move", ("move",), run.checkpoints[0].moves)
    _add(group, "proposed", ("stream", "move"), tallies[..., 0])
    _add(group, "accepted", ("stream", "move"), tallies[..., 1])


def _write_snapshots(file: h5netcdf.File, run: JournalSource, stride: int) -> None:
    places: list[tuple[int, int, int, int]] = []
    snapshots: list[Snapshot] = []
    for stream in range(len(run.checkpoints)):
        chain, start = run.place_of(stream)
        kept = [snapshot for snapshot in run.snapshots(stream) if snapshot.position % stride == 0]
        places += [(chain, start + snapshot.draw, stream, snapshot.position) for snapshot in kept]
        snapshots += kept
    if not snapshots:
        return
    group = file.create_group("introductions")
    for name, column in zip(("at_chain", "at_draw", "stream", "position"), np.array(places).T, strict=True):
        _add(group, name, ("snapshot",), column)
    counts = np.array([snapshot.counts for snapshot in snapshots], np.int32)
    model = run.config.model
    _add(
        group,
        "count",
        ("snapshot", "site" if isinstance(model, OwnModel) else "road"),
        counts,
        comment="-1: too many to list",
    )
    if isinstance(model, OwnModel):
        _add(group, "coordinate", ("coordinate",), model.file.coordinates)
    _add(group, "point", ("introduction", "coordinate"), np.concatenate([s.points for s in snapshots]))


def _write_pointwise(group: h5netcdf.Group, run: JournalSource, pointwise: Pointwise) -> None:
    _add(group, "chain", ("chain",), np.arange(run.shape[0]))
    _add(group, "draw", ("draw",), np.arange(0, run.shape[1], pointwise.step))
    _add(group, "road", ("road",), pointwise.roads)
    _add(group, "presence", ("chain", "draw", "road"), pointwise.values)


def _declare_posterior(group: h5netcdf.Group, run: JournalSource) -> None:
    group.attrs.update(inference_library="tdabc", inference_library_version=__version__)
    _add(group, "chain", ("chain",), np.arange(run.shape[0]))
    group.dimensions["draw"] = draws = run.shape[1]
    group.create_variable("draw", ("draw",), np.int64)
    if any("[" in name for name in run.names):
        _add(group, "group", ("group",), run.config.model.groups)
    for name in dict.fromkeys(map(variable_of, run.names)):
        if name in run.names:
            variable = group.create_variable(name, ("chain", "draw"), float)
        else:
            # A chunk holds one group's draws, which is how they are read.
            chunk = math.ceil(draws / math.ceil(draws / run.block_rows))
            variable = group.create_variable(name, ("chain", "draw", "group"), float, chunks=(1, chunk, 1))
        if units := units_of(name, run.config.model):
            variable.attrs["units"] = units


def _fill_posterior(group: h5py.Group, run: JournalSource) -> Iterator[None]:
    for start in range(0, run.shape[1], BLOCK_VALUES):
        end = min(start + BLOCK_VALUES, run.shape[1])
        group["draw"][start:end] = np.arange(start, end)
        yield
    datasets = [group[name] for name in dict.fromkeys(map(variable_of, run.names))]
    places = [(dataset, index) for dataset in datasets for index in np.ndindex(dataset.shape[2:])]
    for stream in range(len(run.checkpoints)):
        chain, start = run.place_of(stream)
        for block in run.blocks(stream):
            span, columns = slice(start, start + len(block)), block.T.copy()
            for (dataset, index), column in zip(places, columns, strict=True):
                dataset[(chain, span, *index)] = column
            start += len(block)
            yield
