"""Invented roads and forest stands. Run as a script, it writes the example in data/landscape."""

import json
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
import shapely
from pyproj import Transformer
from scipy.ndimage import gaussian_filter

SURVEY_YEAR = 2006
CRS = "EPSG:3400"  # Alberta's forest projection
ORIGIN = np.array([600_000.0, 6_100_000.0])

_ROAD_STEP = 100.0  # metres between vertices
_FIRST_ROADS_YEAR = 1955
_COVERS = {"mixedwood": (0.0, 0.7), "aspen": (0.7, np.inf)}  # ranges of a standardised random field


def roads(side: float, total_length: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Winding highways across a square, with ever younger branches. Returns the lines and their years."""
    square = shapely.box(0, 0, side, side)
    lines = _highways(side, rng)
    years = list(rng.integers(_FIRST_ROADS_YEAR, _FIRST_ROADS_YEAR + 15, len(lines)))
    parents, length = np.arange(len(lines)).repeat(8).tolist(), shapely.length(lines).sum()
    while length < total_length:
        parent = parents[rng.integers(len(parents))]
        branch = _branch(lines[parent], min(lines[parent].length * rng.uniform(0.1, 0.4), 30_000), rng)
        if square.contains(branch):
            parents += [len(lines)] * int(branch.length // 1500)
            lines.append(branch)
            years.append(min(years[parent] + rng.integers(2, 18), SURVEY_YEAR - rng.integers(1, 6)))
            years[-1] = max(years[-1], years[parent])
            length += branch.length
    return _placed(np.array(lines)), np.array(years)


def stands(side: float, cell: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Adjoining stands with holes, over half of a square. Returns the polygons and their covers."""
    axis = np.linspace(0, side, round(side / cell) + 1)
    noise = rng.standard_normal((3, len(axis), len(axis)))
    scales = zip(noise, (1.2, 4, 12), strict=True)
    field = sum(gaussian_filter(layer, scale) * scale**0.7 for layer, scale in scales)
    field = (field - field.mean()) / field.std()
    # Chunks cut the stands as map sheets do.
    contours = contourpy.contour_generator(axis, axis, field, fill_type="OuterOffset", chunk_size=100)
    polygons, covers = [], []
    for cover, levels in _COVERS.items():
        for points, offsets in zip(*contours.filled(*levels), strict=True):
            shell, *holes = np.split(points, offsets[1:-1])
            polygons.append(shapely.Polygon(shell, holes))
            covers.append(cover)
    return _placed(np.array(polygons)), np.array(covers, dtype=object)


def _highways(side: float, rng: np.random.Generator) -> list[shapely.LineString]:
    count = max(1, round(side / 25_000))
    along = np.linspace(0, side, round(side / _ROAD_STEP))
    lines = []
    for place in (np.arange(count) + 0.5) * side / count:
        for order in (1, -1):
            bends = gaussian_filter(rng.standard_normal(len(along)), 20) * 6000
            lines.append(
                shapely.LineString(np.column_stack([along, np.clip(place + bends, 0, side)][::order]))
            )
    return lines


def _branch(parent: shapely.LineString, length: float, rng: np.random.Generator) -> shapely.LineString:
    points = shapely.get_coordinates(parent) @ np.array([1, 1j])
    fork = rng.integers(len(points) - 1)
    turns = rng.normal(0, 0.09, max(5, round(length / _ROAD_STEP)))
    heading = np.angle(points[fork + 1] - points[fork]) + rng.choice([-1.4, 1.4]) + np.cumsum(turns)
    path = points[fork] + np.cumsum(np.append(0, _ROAD_STEP * np.exp(1j * heading)))
    return shapely.LineString(np.column_stack([path.real, path.imag]))


def _placed(shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda points: points + ORIGIN)


def _write_geojson(path: Path, shapes: np.ndarray, field: str, values: list[Any]) -> None:
    to_lon_lat = Transformer.from_crs(CRS, "OGC:CRS84", always_xy=True).transform
    shapes = shapely.transform(shapes, lambda points: np.column_stack(to_lon_lat(*points.T)).round(4))
    features = [
        {"type": "Feature", "properties": {field: value}, "geometry": shape.__geo_interface__}
        for shape, value in zip(shapely.orient_polygons(shapes), values, strict=True)
    ]
    body = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    label = f'"name":"synthetic_{path.stem}","description":"Synthetic: not a real place."'
    path.write_text(f'{{"type":"FeatureCollection",{label},"features":[\n{body}\n]}}\n', encoding="utf-8")


def write_example(folder: Path) -> None:
    rng, side = np.random.default_rng(3), 16_000
    lines, years = roads(side, 100_000, rng)
    _write_geojson(folder / "roads.geojson", shapely.simplify(lines, 8), "year", years.tolist())
    polygons, covers = stands(side, 200, rng)
    polygons = shapely.coverage_simplify(polygons, 45)
    large = shapely.area(polygons) > 20_000
    _write_geojson(folder / "habitat.geojson", polygons[large], "cover", covers[large].tolist())


if __name__ == "__main__":
    write_example(Path(__file__).parent.parent / "data" / "landscape")
