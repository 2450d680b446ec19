"""A map model is turned into a chain file's records and back, and into files of synthetic data."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.models.interface import index_groups
from tdabc_cli.models.invasion.plots.survey import Network, Plots
from tdabc_cli.models.invasion.record import priors_record, term_arrays
from tdabc_cli.results import ResultTable, csv_text
from tdabc_cli.store.record import Plain, StoredArray

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel

_GROUP_FIELD, _YEAR_FIELD = "rate_group", "year_built"  # in the layer that `files` writes
_DEGREE_DECIMALS = 9  # a tenth of a millimetre
_ROUNDING = 0.001  # m


def settings_record(model: "MapModel") -> Plain:
    """Give the model's sections of a config, as they go with `files`."""
    return {
        "plots": {"radius": model.plots.radius},
        "roads": {"year_field": _YEAR_FIELD, "group_field": _GROUP_FIELD},
        "survey_year": model.year,
        "priors": priors_record(model.priors),
        "abc": asdict(model.abc),
    }


def data_record(model: "MapModel") -> Plain:
    """Give the plots and the roads, by column, and the spread rates."""
    network, plots = model.network, model.plots
    return {
        "looks": {
            "plot": list(plots.names),
            "x": plots.points[:, 0].tolist(),
            "y": plots.points[:, 1].tolist(),
            "year": plots.years.tolist(),
            "presence": plots.presence.tolist(),
            "given_crs": plots.given_crs,
        },
        "network": {
            "crs": network.crs,
            "group": [network.groups[g] for g in network.group_index],
            "road": list(network.names),
            "built": network.built.tolist(),
            "line_road": network.line_road.tolist(),
            "line_vertices": np.bincount(network.line).tolist(),
            "x": network.vertices[:, 0].tolist(),
            "y": network.vertices[:, 1].tolist(),
        },
        "covariates": {name: values.tolist() for name, values in network.covariates.items()},
        "spread": model.spread.tolist(),
    }


def restore_network(data: Plain) -> Network:
    """Rebuild the roads from `data_record`."""
    roads = data["network"]
    groups, group_index = index_groups(roads["group"])
    return Network(
        groups=groups,
        names=tuple(roads["road"]),
        group_index=group_index,
        built=np.array(roads["built"], float),
        vertices=np.column_stack([roads["x"], roads["y"]]),
        line=np.repeat(np.arange(len(roads["line_road"])), roads["line_vertices"]),
        line_road=np.array(roads["line_road"], np.int64),
        crs=roads["crs"],
        covariates={name: np.array(values) for name, values in data["covariates"].items()},
    )


def restore_plots(settings: Plain, data: Plain) -> Plots:
    """Rebuild the plots from `settings_record` and `data_record`."""
    looks = data["looks"]
    return Plots(
        names=tuple(looks["plot"]),
        points=np.column_stack([looks["x"], looks["y"]]),
        years=np.array(looks["year"], float),
        presence=np.array(looks["presence"], np.int8),
        radius=settings["plots"]["radius"],
        given_crs=looks["given_crs"],
    )


def in_earlier_plane(model: "MapModel", earlier: "MapModel") -> "MapModel":
    """Take an earlier run's plane and coordinates, where they differ only as releases of PROJ may."""
    from pyproj import CRS

    def settled(now: np.ndarray, before: np.ndarray) -> np.ndarray:
        return np.where(np.abs(now - before) < _ROUNDING, before, now) if now.shape == before.shape else now

    network, plots = model.network, model.plots
    if CRS(network.crs).name != CRS(earlier.network.crs).name:  # which gives the centre
        return model
    vertices = settled(network.vertices, earlier.network.vertices)
    return replace(
        model,
        network=replace(network, crs=earlier.network.crs, vertices=vertices),
        plots=replace(plots, points=settled(plots.points, earlier.plots.points)),
    )


def arrays(model: "MapModel") -> Iterator[StoredArray]:
    """Give the data as ArviZ's `observed_data` and `constant_data`."""
    network, plots, look = model.network, model.plots, ("look",)
    yield StoredArray("observed_data/presence", look, plots.presence, comment="-1: not sampled")
    if model.spread.size:
        yield StoredArray("observed_data/spread", ("spread_site",), model.spread, "m/yr")
    yield StoredArray("constant_data/plot", look, plots.names)
    yield StoredArray("constant_data/x", look, plots.points[:, 0], "m", network.crs)
    yield StoredArray("constant_data/y", look, plots.points[:, 1], "m")
    yield StoredArray("constant_data/year", look, plots.years)
    yield StoredArray("constant_data/road", ("road",), network.labels)
    yield StoredArray("constant_data/built", ("road",), network.built)
    yield StoredArray("constant_data/length", ("road",), network.lengths, "m")
    yield from term_arrays("covariate", model.rate_terms, model.effects.rate_design)
    yield from term_arrays("detection_covariate", model.detection_terms, model.effects.detection_design)


def plots_csv(model: "MapModel") -> str:
    """Write a row for each look, in longitude and latitude."""
    plots, crs = model.plots, model.network.crs
    seen: Counter[str] = Counter()
    rows = []
    columns = plots.names, _degrees(plots.points, crs).tolist(), plots.years.tolist(), plots.presence.tolist()
    for name, point, year, presence in zip(*columns, strict=True):
        seen[name] += 1
        rows.append([name, *point, year, seen[name], "NA" if presence < 0 else presence])
    return csv_text(ResultTable(["plot", "longitude", "latitude", "year", "visit", "presence"], rows))


def files(model: "MapModel") -> dict[str, str]:
    """Give the plots and any spread rates as CSV, and the roads as GeoJSON."""
    texts = {
        "plots.csv": plots_csv(model),
        "roads.geojson": _geojson(model.network),
    }
    if model.spread.size:
        texts["spread.csv"] = csv_text(ResultTable(["rate"], model.spread[:, None].tolist()))
    return texts


def _geojson(network: Network) -> str:
    lines: list[list] = [[] for _ in network.names]
    vertices = np.split(_degrees(network.vertices, network.crs), np.flatnonzero(np.diff(network.line)) + 1)
    for road, line in zip(network.line_road, vertices, strict=True):
        lines[road].append(line.tolist())
    fields = {name: values.tolist() for name, values in network.covariates.items()}
    fields[_YEAR_FIELD] = network.built.tolist()
    fields[_GROUP_FIELD] = [network.groups[g] for g in network.group_index]
    features = (
        {
            "type": "Feature",
            "properties": {name: values[road] for name, values in fields.items()},
            "geometry": {"type": "MultiLineString", "coordinates": own},
        }
        for road, own in enumerate(lines)
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def _degrees(points: np.ndarray, crs: str) -> np.ndarray:
    from tdabc_cli.models.invasion.plots.reading.config import require_geo_extra

    require_geo_extra()
    from tdabc_cli.reading.layers.crs import LON_LAT, transformer

    return np.column_stack(transformer(crs, LON_LAT).transform(*points.T)).round(_DEGREE_DECIMALS)
