"""Which files GDAL may open, under what names, and with the network shut off.

GDAL goes by a file's content, and some formats only point to data elsewhere. So there are two guards: such
a file is followed only to other files on disk, and no request can leave while a layer is read.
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
from xml.etree import ElementTree

import pyogrio

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.source import LayerSource

RASTER_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".img": "HFA", ".asc": "AAIGrid"}
FORMATS = (
    "Give GeoJSON, a GeoPackage, a Shapefile with its .shx, .dbf and .prj beside it, a file geodatabase, "
    "FlatGeobuf, KML, GML or MapInfo, or a zip of one."
)
# libcurl gives up on a proxy whose scheme it does not know, before it looks up a name or opens a socket.
# A /vsicurl address can bring its own proxy, so none is allowed either.
OFFLINE = dict.fromkeys(
    ("GDAL_HTTP_PROXY", "GDAL_HTTPS_PROXY", "CPL_VSIL_CURL_ALLOWED_FILENAME"), "offline://offline"
)

# These are looked for in a zip or folder. A file that is named may be of any format that GDAL reads.
_VECTOR_SUFFIXES = {
    *(".geojson", ".json", ".geojsonl", ".geojsons", ".topojson", ".gpkg", ".sqlite", ".shp", ".gdb"),
    *(".fgb", ".kml", ".gml", ".gpx", ".tab", ".mif", ".csv"),
}
_POINTER = re.compile(
    rb"<(OGRVRTDataSource|VRTDataset|OGRWFSDataSource|(\w+:)?WFS_Capabilities|GDAL_WM)|gdal_streamed_alg",
    re.IGNORECASE,
)
_VRT = re.compile(rb"<OGRVRTDataSource", re.IGNORECASE)
_NAMES_A_FILE = re.compile(r"[/\\(]|\.(?!\d)")  # in a VRT's SQL or options: a path, file.layer or a function
_ZIP = b"PK\3\4"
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

    @property
    def is_top_shapefile(self) -> bool:
        """Tell whether this is a Shapefile, and in no folder within the zip or folder that was named."""
        return self.name.suffix.lower() == ".shp" and len(self.name.parts) == 1

    @property
    def points_elsewhere(self) -> bool:
        """Tell whether this only says where its data are."""
        return bool(_POINTER.search(self.head)) or ".gdalg." in self.name.name.lower()


@contextmanager
def open_datasets(source: LayerSource) -> Iterator[list[Dataset]]:
    """Yield the datasets in a file, zip or folder, at any depth. pyogrio is offline until the block ends."""
    path = source.path
    if not path.exists():
        raise InputError(f"{path}: no such file. Check {source.option('file')}.")
    with _offline(), tempfile.TemporaryDirectory(prefix="tdabc-") as scratch:
        try:
            datasets = _datasets(path.absolute(), Path(scratch))
            if path.is_file() and len(datasets) == 1 and not datasets[0].archive:
                datasets = [_vetted(path, datasets[0], Path(scratch))]
            elif any(dataset.points_elsewhere for dataset in datasets):
                raise _not_followed(path)
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, ElementTree.ParseError) as error:
            raise InputError(f"{path}: cannot be read as a map layer ({error}). {FORMATS}") from error
        if not datasets:
            raise InputError(f"{path}: cannot be read as a map layer. {FORMATS}")
        yield datasets


def _not_followed(path: Path) -> InputError:
    return InputError(
        f"{path}: only points to data elsewhere, and nothing is followed but a VRT of lines or polygons that "
        "names files on this machine. Give the data's own file, or save the layer as a GeoPackage."
    )


def _vetted(path: Path, dataset: Dataset, scratch: Path) -> Dataset:
    """Refuse a file that points elsewhere, unless it is a vector VRT whose sources are files on disk.

    GDAL gets a copy of that, in which each source is the very file that was vetted.
    """
    if not dataset.points_elsewhere:
        return dataset
    root = ElementTree.parse(path).getroot() if _VRT.search(dataset.head) else None
    if root is None or root.tag.lower() != "ogrvrtdatasource":
        raise _not_followed(path)
    for element in root.iter():
        tag, text = element.tag.lower().rpartition("}")[2], "".join(element.itertext()).strip()
        element.tag = element.tag.rpartition("}")[2]
        settings = {key.lower(): value.lower() for key, value in element.attrib.items()}
        if {"srcdatasource", "srcsql"} & set(settings):  # GDAL takes an attribute for an element
            raise _not_followed(path)
        if tag in ("srcsql", "ooi") and _NAMES_A_FILE.search(text):
            raise _not_followed(path)
        if tag == "srcdatasource":
            beside = settings.get("relativetovrt", "0") not in ("0", "no", "false", "off")
            element.clear()
            element.text = _vrt_source(path, text, beside, Path(tempfile.mkdtemp(dir=scratch)))
    copy = Path(tempfile.mkdtemp(dir=scratch)) / "layer.vrt"
    ElementTree.ElementTree(root).write(copy, "utf-8")
    return dataset._replace(address=str(copy), name=PurePosixPath(copy.name))


def _vrt_source(vrt: Path, name: str, beside: bool, scratch: Path) -> str:
    """Return the address of a VRT's source, which is relative to the VRT if `beside`."""
    prefix = "CSV:" if name.startswith("CSV:") else ""
    file = ((vrt.parent if beside else Path()) / name.removeprefix(prefix)).absolute()
    # Windows would look for \\host\share on the network.
    if re.search(r"://|^[/\\](vsi|[/\\])", name.removeprefix(prefix)):
        raise _not_followed(vrt)
    if not file.exists():
        raise InputError(f"{vrt}: its source {name!r} is not a file on this machine. Correct its path.")
    dataset = _on_disk(file, file.parent, scratch)
    if not (file.is_dir() or dataset.head.startswith(_ZIP)):
        return prefix + _vetted(file, dataset, scratch).address
    if any(inner.points_elsewhere for inner in _datasets(file, scratch)):
        raise _not_followed(vrt)
    return dataset.address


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
    if _head(path).startswith(_ZIP):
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
