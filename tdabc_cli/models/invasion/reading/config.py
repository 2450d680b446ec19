"""An invasion model's config, and the tables that it names."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config, Prior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.reading.inline import read_inline_roads
from tdabc_cli.models.invasion.reading.priors import PRIORS_KEYS, read_invasion_priors
from tdabc_cli.models.invasion.reading.roads import YEAR, SurveyDesign
from tdabc_cli.models.invasion.reading.spread import RATE, read_spread_table
from tdabc_cli.models.invasion.reading.survey import build_survey
from tdabc_cli.models.invasion.reading.table import read_table_roads
from tdabc_cli.models.invasion.reading.transect import TRANSECT_KEYS, read_layout
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.models.sections import read_sections
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.overrides import node_at

_DATA_KEYS = ("survey", "groups", "survey_year", "spread")


def read_config(whole: Field, folder: Path) -> Config:
    """Read an invasion model's config, whose paths are relative to `folder`."""
    faults, sections = whole.faults, {"transect": TRANSECT_KEYS, "priors": PRIORS_KEYS}
    top, given, abc, sampler = read_sections(whole, ("model", *_DATA_KEYS), sections)
    survey = _survey(whole, top, _design(top, given), folder)
    rates, priors = read_spread_and_priors(top, given["priors"], survey, folder)
    if ((survey and survey.visits) or priors.roads_differ) and "summary" not in given["abc"]:
        abc = replace(abc, summary="pattern")
    if faults.count or survey is None:
        raise faults.error()
    model = InvasionModel(survey, np.array(rates, dtype=np.float64), priors, abc)
    return Config(model, sampler, tuple(faults.notices), tuple(faults.cautions))


def read_spread_and_priors(
    top: Mapping[str, Field], given: Mapping[str, Field], survey: Survey | None, folder: Path
) -> tuple[list[float] | None, InvasionPriors]:
    """Read the spread rates among the `top` keys and the priors `given`, and check each against the other."""
    rates = _spread(top["spread"], folder) if "spread" in top else []
    priors = read_invasion_priors(given, survey)
    if "sigma2" in given and rates == []:
        given["sigma2"].fault("is the variance of spread rates, and there are none; remove it, or add them")
    elif "sigma2" not in given and rates:
        _check_rates_vary(top["spread"], rates, priors.nu)
    return rates, priors


def covariate_fields(priors: Mapping[str, Field]) -> dict[str, Field]:
    """Give a prior's field for each covariate that the `priors` section names."""
    effects = [
        priors[key] for key in ("effects", "detection_effects") if key in priors and priors[key].is_mapping
    ]
    return {
        name: prior
        for field in effects
        for name, prior in (field.entries() or {}).items()
        if not prior.node.is_null
    }


def _design(top: Mapping[str, Field], given: Mapping[str, Mapping[str, Field]]) -> SurveyDesign:
    year = top["survey_year"].number(YEAR) if "survey_year" in top else None
    priors, covariates = given["priors"], covariate_fields(given["priors"])
    has_trend = "trend" in priors and parse_number(str(priors["trend"].node.value)) != 0
    return SurveyDesign(read_layout(given["transect"]), year, "survey_year" in top, covariates, has_trend)


def _survey(whole: Field, top: Mapping[str, Field], design: SurveyDesign, folder: Path) -> Survey | None:
    roads = []
    if "survey" in top and "groups" in top:
        top["groups"].fault("is given as well as survey; remove one of them, or set it to null")
    elif "groups" in top:
        roads = read_inline_roads(top["groups"], design)
        for prior in design.covariates.values():
            prior.fault("needs a column of a table; put the roads in one, and name it in `survey`")
    elif node_at(whole.node, ("sites",)):
        whole.faults.add(
            Place(whole.place.source), "has `sites`, which go with a model file; add `model: my_model.py`"
        )
    elif "survey" not in top:
        whole.faults.add(Place(whole.place.source), "names no survey; add `survey: survey.csv`, or `groups:`")
    else:
        roads = read_table_roads(top["survey"], folder, design)
    return build_survey(roads, design, whole.faults)


def _spread(field: Field, folder: Path) -> list[float] | None:
    if field.is_list:
        return field.numbers(RATE)
    return read_spread_table(field, folder)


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
