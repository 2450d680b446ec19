"""The invasion model is turned into a chain file's records and back, and into tables of synthetic data."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import index_groups
from tdabc_cli.models.invasion.effects import Term
from tdabc_cli.models.invasion.parameters import ZERO, InvasionPriors
from tdabc_cli.models.invasion.survey import MARKS, Survey, Transect, Visits
from tdabc_cli.results import ResultTable, csv_text
from tdabc_cli.store.record import Plain, StoredArray

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.model import InvasionModel

_PRIOR_FIELDS = {"nu": "nu", "lambda": "rate", "sigma2": "sigma2", "detection": "detection", "trend": "trend"}
_BY_COVARIATE, _OF_ROADS = ("effects", "detection_effects"), ("road_sd", "detection_slope")


def settings_record(model: "InvasionModel") -> Plain:
    """Give the model's sections of a config, with their defaults filled in."""
    transect = model.survey.transect
    positions = {} if model.survey.visits else {"positions": list(transect.positions)}
    return {
        "survey_year": model.survey.year,
        "transect": {**positions, "width": transect.width},
        "priors": priors_record(model.priors),
        "abc": asdict(model.abc),
    }


def priors_record(priors: InvasionPriors) -> Plain:
    """Give the `priors` section of a config."""
    plain = {key: getattr(priors, field).to_plain() for key, field in _PRIOR_FIELDS.items()}
    by_group = {group: prior.to_plain() for group, prior in priors.rate_by_group.items()}
    # What is not in use is left out, so that a record does not change when options are added.
    for key in _BY_COVARIATE:
        if by_covariate := getattr(priors, key):
            plain[key] = {name: prior.to_plain() for name, prior in by_covariate.items()}
    plain |= {key: prior.to_plain() for key in _OF_ROADS if (prior := getattr(priors, key)) != ZERO}
    return {**plain, "lambda_by_group": by_group}


def data_record(model: "InvasionModel") -> Plain:
    """Give the survey, by column, and the spread rates."""
    survey = model.survey
    record: Plain = {
        "survey": {
            "group": [survey.groups[g] for g in survey.group_index],
            "road": list(survey.names),
            "age": survey.ages.tolist(),
            "presence": survey.patterns,
        },
        "spread": model.spread.tolist(),
    }
    if visits := survey.visits:
        record["visits"] = {
            name: np.where(np.isnan(values), np.array(None), values).tolist()
            for name, values in vars(visits).items()
        }
        if survey.years is not None:
            record["visits"]["year"] = survey.years.tolist()
    elif _has_own_years(survey):
        record["years"] = np.asarray(survey.years).tolist()
    if survey.covariates:
        record["covariates"] = {name: values.tolist() for name, values in survey.covariates.items()}
    return record


def restore_survey(settings: Plain, data: Plain) -> Survey:
    """Rebuild the survey from `settings_record` and `data_record`."""
    roads = data["survey"]
    groups, group_index = index_groups(roads["group"])
    marks = np.frombuffer("".join(roads["presence"]).encode(), np.uint8).reshape(len(roads["age"]), -1)
    visits, years = None, np.array(data["years"], float) if "years" in data else None
    if rows := data.get("visits"):
        places = (np.array(rows[name], float) for name in ("lag", "positions", "offsets"))
        visits = Visits(np.array(rows["road"], np.int64), *places)
        years = np.array(rows["year"], float) if "year" in rows else None
    return Survey(
        groups=groups,
        names=tuple(roads["road"]),
        group_index=group_index,
        ages=np.array(roads["age"], float),
        presence=(np.searchsorted(list(MARKS), marks) - 1).astype(np.int8),
        transect=Transect(tuple(settings["transect"].get("positions", ())), settings["transect"]["width"]),
        year=settings["survey_year"],
        visits=visits,
        covariates={name: np.array(values) for name, values in data.get("covariates", {}).items()},
        years=years,
    )


def restore_priors(settings: Plain) -> InvasionPriors:
    """Rebuild the priors from `settings_record`."""
    plain = settings["priors"]
    fields: Plain = {field: Prior.from_plain(plain[key]) for key, field in _PRIOR_FIELDS.items()}
    fields |= {key: Prior.from_plain(plain.get(key, 0)) for key in _OF_ROADS}
    for key, field in (("lambda_by_group", "rate_by_group"), *zip(_BY_COVARIATE, _BY_COVARIATE, strict=True)):
        fields[field] = {name: Prior.from_plain(prior) for name, prior in plain.get(key, {}).items()}
    return InvasionPriors(**fields)


def arrays(model: "InvasionModel") -> Iterator[StoredArray]:
    """Give the data as ArviZ's `observed_data` and `constant_data`."""
    survey = model.survey
    for group in ("observed_data", "constant_data"):
        yield StoredArray(f"{group}/road", ("road",), survey.labels)
    row = "visit" if survey.visits else "road"
    yield StoredArray("observed_data/presence", (row, "quadrat"), survey.presence, comment="-1: not sampled")
    if model.spread.size:
        yield StoredArray("observed_data/spread", ("spread_site",), model.spread, "m/yr")
    yield StoredArray("constant_data/age", (row,), survey.ages, "yr")
    if visits := survey.visits:
        yield StoredArray("constant_data/visit_road", (row,), visits.road, comment="an index into road")
        yield StoredArray("constant_data/lag", (row,), visits.lag, "yr", "before the survey's year")
        yield StoredArray("constant_data/position", (row, "quadrat"), visits.positions, "m")
        yield StoredArray("constant_data/offset", (row, "quadrat"), visits.offsets, "m")
    else:
        yield StoredArray("constant_data/position", ("quadrat",), np.array(survey.transect.positions), "m")
    yield from term_arrays("covariate", model.rate_terms, model.effects.rate_design)
    yield from term_arrays("detection_covariate", model.detection_terms, model.effects.detection_design)


def term_arrays(dimension: str, terms: Sequence[Term], design: np.ndarray) -> Iterator[StoredArray]:
    """Give a design matrix of shape (road, term), and the mean and sd by which it was standardised."""
    if terms:
        path = f"constant_data/{dimension}"
        yield StoredArray(path, (dimension,), tuple(term.label for term in terms))
        yield StoredArray(f"{path}_mean", (dimension,), np.array([term.mean for term in terms]))
        yield StoredArray(f"{path}_sd", (dimension,), np.array([term.sd for term in terms]))
        yield StoredArray(f"{path}_value", ("road", dimension), design, comment="standardised")


def files(model: "InvasionModel") -> dict[str, str]:
    """Give the survey and any spread rates as CSV."""
    texts = {"survey.csv": csv_text(_survey_table(model.survey))}
    if model.spread.size:
        texts["spread.csv"] = csv_text(ResultTable(["rate"], model.spread[:, None].tolist()))
    return texts


def _has_own_years(survey: Survey) -> bool:
    """Say whether the rows have years that the survey's own year does not give."""
    return survey.years is not None and bool(survey.visits or (survey.years != survey.year).any())


def _survey_table(survey: Survey) -> ResultTable:
    """Lay out the paper's design in wide form, and any other in long form."""
    visits, road = survey.rows, survey.rows.road
    columns = {
        "group": np.array(survey.groups)[survey.group_index[road]],
        "road": np.array(survey.names)[road],
    }
    columns["age"] = survey.ages
    columns |= {name: values[road] for name, values in survey.covariates.items()}
    scores = np.array(["NA", "0", "1"])[survey.presence + 1]
    if _has_own_years(survey):
        columns["year"] = np.asarray(survey.years)
    if not survey.visits:
        columns |= {f"q{q + 1}": column for q, column in enumerate(scores.T)}
    else:
        columns["visit"] = np.arange(len(road)) - np.searchsorted(road, road) + 1
        row, quadrat = placed = np.nonzero(~np.isnan(visits.positions))
        columns = {name: values[row] for name, values in columns.items()}
        columns |= {"quadrat": quadrat + 1, "position": visits.positions[placed]}
        columns |= {"offset": visits.offsets[placed], "presence": scores[placed]}
    return ResultTable(
        list(columns), list(zip(*(values.tolist() for values in columns.values()), strict=True))
    )
