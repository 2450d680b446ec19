"""An invasion model's config, and the tables that it names."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config, Prior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.reading.inline import read_inline_roads
from tdabc_cli.models.invasion.reading.priors import PRIORS_KEYS, read_invasion_priors
from tdabc_cli.models.invasion.reading.roads import YEAR, SurveyDesign, build_survey
from tdabc_cli.models.invasion.reading.spread import RATE, read_spread_table
from tdabc_cli.models.invasion.reading.table import read_table_roads
from tdabc_cli.models.invasion.reading.transect import TRANSECT_KEYS, read_layout
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.models.sections import read_sections
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.yaml.fields import Field, named_file
from tdabc_cli.reading.yaml.overrides import node_at

_DATA_KEYS = ("survey", "groups", "survey_year", "spread")


def read_config(whole: Field, folder: Path) -> Config:
    """Read an invasion model's config, whose paths are relative to `folder`."""
    faults, sections = whole.faults, {"transect": TRANSECT_KEYS, "priors": PRIORS_KEYS}
    top, given, abc, sampler = read_sections(whole, ("model", *_DATA_KEYS), sections)
    survey = _survey(whole, top, given["transect"], folder)
    rates = _spread(top["spread"], folder) if "spread" in top else []
    priors = read_invasion_priors(given["priors"], survey)
    if "sigma2" in given["priors"] and rates == []:
        given["priors"]["sigma2"].fault(
            "is the variance of spread rates, and there are none; remove it, or add them"
        )
    elif "sigma2" not in given["priors"] and rates:
        _check_rates_vary(top["spread"], rates, priors.nu)
    if faults.count or survey is None:
        raise faults.error()
    model = InvasionModel(survey, np.array(rates, dtype=np.float64), priors, abc)
    return Config(model, sampler, tuple(faults.notices), tuple(faults.cautions))


def _survey(
    whole: Field, top: Mapping[str, Field], transect: Mapping[str, Field], folder: Path
) -> Survey | None:
    year = top["survey_year"].number(YEAR) if "survey_year" in top else None
    design = SurveyDesign(read_layout(transect), year, "survey_year" in top)
    roads = []
    if "survey" in top and "groups" in top:
        top["groups"].fault("is given as well as survey; remove one of them, or set it to null")
    elif "groups" in top:
        roads = read_inline_roads(top["groups"], design)
    elif node_at(whole.node, ("sites",)):
        whole.faults.add(
            Place(whole.place.source), "has `sites`, which go with a model file; add `model: my_model.py`"
        )
    elif "survey" not in top:
        whole.faults.add(Place(whole.place.source), "names no survey; add `survey: survey.csv`, or `groups:`")
    elif path := named_file(top["survey"], folder, "a table's file name, or type the roads under `groups`"):
        roads = read_table_roads(path, design, whole.faults)
    return build_survey(roads, design, whole.faults)


def _spread(field: Field, folder: Path) -> list[float] | None:
    if field.is_list:
        return field.numbers(RATE)
    path = named_file(field, folder, "a table's file name, or a list of rates as in [8.3, 16.7]")
    return read_spread_table(path, field.faults) if path else None


def _check_rates_vary(field: Field, rates: Sequence[float], nu: Prior) -> None:
    """Refuse equal rates: under the prior 1/sigma2, the posterior has infinite mass where nu is that rate."""
    values = [*rates, *nu.args] if nu.is_fixed else rates
    if math.isclose(min(values), max(values), rel_tol=1e-9, abs_tol=1e-12):
        what = "only one rate" if len(rates) == 1 else f"{len(rates):,} rates that are all equal"
        field.fault(
            f"has {what} ({rates[0]:g}), which leaves the posterior improper under the default prior on "
            "sigma2; add rates, or set priors.sigma2 to a number or to a prior such as "
            "{dist: inverse_gamma, shape: 2, scale: 50}"
        )
