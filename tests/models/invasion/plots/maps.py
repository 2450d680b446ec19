"""Small synthetic maps, in metres on the ground from an origin in Ontario."""

import json
from pathlib import Path

import numpy as np
import pytest

pyproj = pytest.importorskip("pyproj")
GROUND = "+proj=tmerc +lat_0=50 +lon_0=-87 +k=1 +datum=WGS84"
PRIORS = "nu: {dist: lognormal, median: 8, sigma: 0.5}, lambda: {dist: lognormal, median: 0.0002, sigma: 1}"
ROADS = [
    ([(-600, 0), (0, 0), (600, 100)], {"year": 1990, "kind": "paved", "traffic": 30}),
    ([(0, 0), (-50, 700)], {"year": 2005, "kind": "gravel", "traffic": 10}),
]
PLOTS = [
    ("a", -300, 40, 2020, 1),
    ("a", -300, 40, 2010, 0),
    ("b", -200, 120, 2020, 1),
    ("c", 300, -150, 2020, 0),
    ("d", 20, 400, 2020, 0),
    ("e", 500, 60, 2020, 1),
]


def degrees(points):
    convert = pyproj.Transformer.from_crs(GROUND, "OGC:CRS84", always_xy=True).transform
    return np.column_stack(convert(*np.transpose(points))).tolist()


def write_layer(name, kind, shapes):
    features = [
        {"type": "Feature", "properties": fields, "geometry": {"type": kind, "coordinates": coordinates}}
        for coordinates, fields in shapes
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_plots(rows, name="plots.csv", header="plot,longitude,latitude,year,presence"):
    lines = [",".join(map(str, [plot, *degrees([(x, y)])[0], *rest])) for plot, x, y, *rest in rows]
    Path(name).write_text("\n".join([header, *lines, ""]))


def write_map(plots=PLOTS, roads=ROADS, priors=PRIORS, **keys):
    write_layer("roads.geojson", "LineString", [(degrees(line), fields) for line, fields in roads])
    write_plots(plots)
    keys = {
        "plots": "plots.csv",
        "roads": "roads.geojson",
        "priors": f"{{{priors}}}",
        "sampler": "{chains: 2, iterations: 300, burn_in: 100, seed: 1}",
    } | {("plots" if key == "table" else "roads" if key == "layer" else key): v for key, v in keys.items()}
    Path("config.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return Path("config.yaml")
