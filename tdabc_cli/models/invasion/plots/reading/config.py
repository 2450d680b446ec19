"""A map's config names plots and roads, and has the priors of the road model."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.plots.model import MapModel, bare_survey
from tdabc_cli.models.invasion.reading.config import covariate_fields, read_spread_and_priors
from tdabc_cli.models.invasion.reading.priors import PRIORS_KEYS
from tdabc_cli.models.invasion.reading.roads import YEAR
from tdabc_cli.models.sections import read_sections
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.yaml.fields import Field

_KEYS = ("model", "plots", "roads", "survey_year", "spread")
_OF_OTHER_KINDS = ("survey", "groups", "transect")


def require_geo_extra() -> None:
    """Say how to install the packages that read layers, if any is missing."""
    if missing := [name for name in ("pyogrio", "pyproj", "shapely") if find_spec(name) is None]:
        raise TdabcError(
            f"Plots on a map need the geo extra ({', '.join(missing)} not found). "
            'Install it with: pip install "tdabc[geo]", or pip install ".[geo]" in tdabc\'s source folder.'
        )


def read_config(whole: Field, folder: Path) -> Config:
    """Read a map's config, whose paths are relative to `folder`."""
    require_geo_extra()
    from tdabc_cli.models.invasion.plots.reading.network import read_network
    from tdabc_cli.models.invasion.plots.reading.plots import read_plots
    from tdabc_cli.models.invasion.plots.reading.reach import check_reach

    faults = whole.faults
    top, given, abc, sampler = read_sections(whole, (*_KEYS, *_OF_OTHER_KINDS), {"priors": PRIORS_KEYS})
    for key in top.keys() & _OF_OTHER_KINDS:
        top[key].fault("is given as well as plots; remove one of them, or set it to null")
    if "roads" not in top:
        faults.add(Place(whole.place.source), "has `plots` but no roads; add `roads: roads.geojson`")
    network = (
        read_network(top["roads"], folder, covariate_fields(given["priors"])) if "roads" in top else None
    )
    read = read_plots(top["plots"], folder, network)
    year = top["survey_year"].number(YEAR) if "survey_year" in top else None
    if read and year is None:
        year = float(read.plots.years.max())
    survey = bare_survey(network, year) if network and year else None
    rates, priors = read_spread_and_priors(top, given["priors"], survey, folder)
    if faults.count or network is None or read is None or year is None:
        raise faults.error()
    abc = abc if "summary" in given["abc"] else replace(abc, summary="pattern")
    model = MapModel(network, read.plots, year, np.array(rates, dtype=np.float64), priors, abc)
    check_reach(model, read, faults)
    faults.raise_if_any()
    return Config(model, sampler, tuple(faults.notices), tuple(faults.cautions))
