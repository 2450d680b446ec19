"""This module reads a chain file, or the posterior of any file in ArviZ's layout."""

import json
import weakref
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.results import Caution
from tdabc_cli.store.record import Restore, check_format
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import BLOCK_VALUES, Checkpoint, Source

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    """Say whether the path is a file that begins with HDF5's signature."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def is_chain_file(path: Path) -> bool:
    """Say whether tdabc wrote the file. HDF5 that cannot be opened counts, as a damaged chain."""
    if not is_hdf5(path):
        return False
    try:
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            return "tdabc_format" in file.attrs
    except (OSError, KeyError, RuntimeError):
        return True


class _Element(NamedTuple):
    """One scalar of a posterior variable, whose dimensions may be in any order."""

    dataset: h5py.Dataset
    axes: tuple[int, ...]  # the chain's, the draw's, and then the others
    subscript: tuple[int, ...]  # along the others

    @property
    def shape(self) -> tuple[int, int]:
        return self.dataset.shape[self.axes[0]], self.dataset.shape[self.axes[1]]

    def read(self, chain: int, draws: slice) -> np.ndarray:
        by_axis = dict(zip(self.axes, (chain, draws, *self.subscript), strict=True))
        return self.dataset[tuple(by_axis[axis] for axis in sorted(by_axis))]


class FileSource(Source):
    """This reads a finished file. It is held open, so a run that replaces it changes nothing here."""

    def __init__(self, path: Path, restore: Restore) -> None:
        if not is_hdf5(path):
            raise InputError(f"{path} is not a chain file: it is not HDF5. `tdabc run` writes one.")
        # Through a file object HDF5 takes no lock, and does not clash with ArviZ's handle on the same file.
        raw = path.open("rb", buffering=0)
        self._file = h5py.File(raw, "r", rdcc_nbytes=0)
        self.close = weakref.finalize(self, lambda *files: [file.close() for file in files], self._file, raw)
        self.config, self.version, self.checkpoints = None, None, []
        if "tdabc_format" in self._file.attrs:
            check_format(path, int(np.ravel(self._file.attrs["tdabc_format"])[0]))
            self._read_provenance(restore)
        posterior = self._file.get("posterior")
        self._scalars = dict(_scalars(posterior)) if isinstance(posterior, h5py.Group) else {}
        shapes = {element.shape for element in self._scalars.values()}
        if len(shapes) != 1:
            raise InputError(
                f"{path} is not a chain file: it has no `posterior` group of (chain, draw) arrays."
            )
        self.shape = shapes.pop()
        self.names = self.config.model.stored_names if self.config else list(self._scalars)

    def values(self, name: str, step: int) -> np.ndarray:
        element = self._scalars[name]
        chains, draws = self.shape
        result = np.empty((chains, len(range(0, draws, step))))
        # HDF5's own strided reads are far slower than thinning whole blocks.
        kept = max(BLOCK_VALUES // step, 1)
        for chain, start in np.ndindex(chains, -(-result.shape[1] // kept)):
            span = slice(start * kept * step, ((start + 1) * kept - 1) * step + 1)
            result[chain, start * kept : (start + 1) * kept] = element.read(chain, span)[::step]
        return result

    def stated_units(self, name: str) -> str:
        return _text(self._scalars[name].dataset.attrs.get("units", "")) if name in self._scalars else ""

    def blocks(self, stream: int) -> Iterator[np.ndarray]:
        chain, first = self.place_of(stream)
        end = first + self.checkpoints[stream].draws
        for start in range(first, end, self.block_rows):
            span = slice(start, min(start + self.block_rows, end))
            stored = (self._scalars[name] for name in self.names)
            yield np.column_stack([element.read(chain, span) for element in stored])

    def snapshots(self, stream: int) -> list[Snapshot]:
        if "introductions" not in self._file:
            return []
        group = self._file["introductions"]
        counts, positions, draws = (group[name][()] for name in ("count", "position", "at_draw"))
        ends = np.cumsum([0, *np.maximum(counts, 0).sum(axis=1)])
        first, points = self.place_of(stream)[1], group["point"]
        return [
            Snapshot(int(positions[i]), int(draws[i]) - first, counts[i], points[ends[i] : ends[i + 1]])
            for i in np.flatnonzero(group["stream"][()] == stream)
        ]

    def _read_provenance(self, restore: Restore) -> None:
        group = self._file["provenance"]
        self.version = _text(self._file.attrs["tdabc_version"])
        restored = restore(json.loads(group.attrs["config"]), json.loads(group.attrs["data"]))
        self.config = replace(restored, cautions=tuple(json.loads(group.attrs.get("input_cautions", "[]"))))
        if "cautions" in group.attrs:
            self.cautions = tuple(Caution(**caution) for caution in json.loads(group.attrs["cautions"]))
        self.checkpoints = [
            Checkpoint.from_bytes(group[f"checkpoint_{stream}"][()].tobytes())
            for stream in range(self.config.sampler.chains)
        ]


def _scalars(posterior: h5py.Group) -> Iterator[tuple[str, _Element]]:
    """Yield each element of each variable, named as ArviZ names it."""
    for name, dataset in posterior.items():
        if isinstance(dataset, h5py.Dataset) and dataset.ndim >= 2 and dataset.dtype.kind in "fiub":
            if not (axes := _axes(dataset)):
                continue
            labels = [_labels(posterior, dataset, axis) for axis in axes[2:]]
            for index in np.ndindex(*(dataset.shape[axis] for axis in axes[2:])):
                subscript = ", ".join(axis[i] for axis, i in zip(labels, index, strict=True))
                yield f"{name}[{subscript}]" if index else name, _Element(dataset, axes, index)


def _axes(dataset: h5py.Dataset) -> tuple[int, ...]:
    """Order the axes as chain, draw and the rest, by any names they have; none if it holds no draws."""
    names = [dim[0].name.rpartition("/")[2] if len(dim) else dim.label for dim in dataset.dims]
    if "chain" in names and "draw" in names:
        leading = names.index("chain"), names.index("draw")
        return *leading, *(axis for axis in range(dataset.ndim) if axis not in leading)
    is_constant = all(names) and {"chain", "draw"} <= dataset.parent.keys()
    return () if is_constant else tuple(range(dataset.ndim))


def _labels(posterior: h5py.Group, dataset: h5py.Dataset, axis: int) -> list[str]:
    scales, size = dataset.dims[axis], dataset.shape[axis]
    # A plain HDF5 file attaches no scales, and may have the groups' names beside the draws.
    scale = scales[0] if len(scales) else posterior.get("group") if dataset.ndim == 3 else None
    # netCDF marks a dimension that has no coordinate in this way.
    if scale is not None and "not a netCDF variable" not in _text(scale.attrs.get("NAME", "")):
        labels = [_text(label) for label in scale[()]]
        if len(set(labels)) == len(labels) == size:
            return labels
    return [str(i) for i in range(size)]


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
