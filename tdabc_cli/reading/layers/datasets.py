"""Which files GDAL may open, under what names, and with the network shut off.

GDAL goes by a file's content, and some formats only point to data elsewhere. So there are two guards: only
formats that hold their own data are opened, and no request can leave while one is read.
"""

import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pyogrio

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.source import LayerSource

RASTER_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".img": "HFA", ".asc": "AAIGrid"}
FORMATS = (
    "Give GeoJSON, a GeoPackage, a Shapefile with its .shx, .dbf and .prj beside it, a file geodatabase, "
    "FlatGeobuf, KML, GML or MapInfo, or a zip of one."
)
# libcurl gives up on a proxy whose scheme it does not know, before it looks up a name or opens a socket.
OFFLINE = {"GDAL_HTTP_PROXY": "offline://offline", "GDAL_HTTPS_PROXY": "offline://offline"}

_VECTOR_SUFFIXES = {
    *(".geojson", ".json", ".geojsonl", ".geojsons", ".topojson", ".gpkg", ".sqlite", ".shp", ".gdb"),
    *(".fgb", ".kml", ".gml", ".gpx", ".tab", ".mif", ".csv"),
}
_POINTER = re.compile(
    rb"<(OGRVRTDataSource|VRTDataset|OGRWFSDataSource|(\w+:)?WFS_Capabilities|GDAL_WM)|gdal_streamed_alg",
    re.IGNORECASE,
)
_HEAD_BYTES = 65_536
_URL_SYNTAX = re.compile(r"[!;?\t\r\n]")  # pyogrio and rasterio parse every path as a URL


class Dataset(NamedTuple):
    """A dataset is one thing that GDAL opens."""

    address: str  # for GDAL
    name: PurePosixPath  # within the zip or folder, or else the file's own
    head: bytes
    archive: Path | None = None

    def read_bytes(self) -> bytes:
        """Return the whole of the dataset's main file."""
        if self.archive is None:
            return Path(self.address).read_bytes()
        with zipfile.ZipFile(self.archive) as archive:
            return archive.read(next(one for one in archive.infolist() if _member_name(one) == self.name))

    @property
    def raster_driver(self) -> str | None:
        """Name GDAL's driver, if this is a raster."""
        return RASTER_DRIVERS.get(self.name.suffix.lower())


@contextmanager
def open_datasets(source: LayerSource) -> Iterator[list[Dataset]]:
    """Yield the datasets in a file, zip or folder, at any depth. pyogrio is offline until the block ends."""
    path = source.path
    if not path.exists():
        raise InputError(f"{path}: no such file. Check {source.option('file')}.")
    with _offline(), tempfile.TemporaryDirectory(prefix="tdabc-") as scratch:
        try:
            datasets = _datasets(path.absolute(), Path(scratch))
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"{path}: cannot be read as a map layer ({error}). {FORMATS}") from error
        if any(_POINTER.search(one.head) or ".gdalg." in one.name.name.lower() for one in datasets):
            raise InputError(
                f"{path}: only points to data elsewhere, as a VRT or a web service's file does, and such "
                "files are never followed. Give the data's own file, or save the layer as a GeoPackage."
            )
        known = [dataset for dataset in datasets if _is_layer(dataset.name) or _is_json(dataset.head)]
        if not known:
            raise InputError(f"{path}: cannot be read as a map layer. {FORMATS}")
        yield known


@contextmanager
def _offline() -> Iterator[None]:
    before = {name: pyogrio.get_gdal_config_option(name) for name in OFFLINE}
    exempt = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
    pyogrio.set_gdal_config_options(OFFLINE)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)
        os.environ.update(exempt)


def _datasets(path: Path, scratch: Path) -> list[Dataset]:
    if path.is_dir() and path.suffix.lower() != ".gdb":
        files = [file for file in sorted(path.rglob("*")) if _is_layer(PurePosixPath(file.name))]
        return [_on_disk(file, path, scratch / str(place)) for place, file in enumerate(files)]
    if _head(path).startswith(b"PK\3\4"):
        return _in_zip(path)
    if path.suffix.lower() in (".dbf", ".shx", ".prj") and path.with_suffix(".shp").exists():
        path = path.with_suffix(".shp")
    return [_on_disk(path, path.parent, scratch)]


def _in_zip(path: Path) -> list[Dataset]:
    heads: dict[PurePosixPath, bytes] = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = _member_name(member)
            if name.parent.suffix.lower() == ".gdb" and _is_layer(name.parent):
                heads[name.parent] = b""
            elif _is_layer(name) and not member.is_dir():
                with archive.open(member) as file:
                    heads[name] = file.read(_HEAD_BYTES)
    return [
        Dataset(f"/vsizip/{{{path.as_posix()}}}/{name}", name, head, path) for name, head in heads.items()
    ]


def _member_name(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _on_disk(path: Path, folder: Path, scratch: Path) -> Dataset:
    name, head = PurePosixPath(path.relative_to(folder).as_posix()), _head(path)
    if not _URL_SYNTAX.search(str(path)):
        return Dataset(str(path), name, head)
    scratch.mkdir(exist_ok=True)
    for sibling in path.parent.iterdir():
        if sibling.name.startswith(path.stem):
            alias = scratch / _URL_SYNTAX.sub("_", sibling.name)
            try:
                alias.symlink_to(sibling, sibling.is_dir())
            except OSError:  # Windows allows links only to some users
                (shutil.copytree if sibling.is_dir() else shutil.copyfile)(sibling, alias)
    return Dataset(str(scratch / _URL_SYNTAX.sub("_", path.name)), name, head)


def _head(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_layer(name: PurePosixPath) -> bool:
    """Go by the suffix, and pass over the shadow files that macOS adds."""
    known = name.suffix.lower() in _VECTOR_SUFFIXES or name.suffix.lower() in RASTER_DRIVERS
    return known and not name.name.startswith("._") and "__MACOSX" not in name.parts


def _is_json(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
