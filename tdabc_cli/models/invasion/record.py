"""The invasion model is turned into a chain file's records and back, and into tables of synthetic data."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import index_groups
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import MARKS, UNSAMPLED, Survey, Transect
from tdabc_cli.results import ResultTable, csv_text
from tdabc_cli.store.record import Plain, StoredArray

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.model import InvasionModel

_PRIOR_FIELDS = {"nu": "nu", "lambda": "rate", "sigma2": "sigma2", "detection": "detection", "trend": "trend"}


def settings_record(model: "InvasionModel") -> Plain:
    """Give the model's sections of a config, with their defaults filled in."""
    priors = {key: getattr(model.priors, field).to_plain() for key, field in _PRIOR_FIELDS.items()}
    by_group = {group: prior.to_plain() for group, prior in model.priors.rate_by_group.items()}
    transect = model.survey.transect
    return {
        "survey_year": model.survey.year,
        "transect": {"positions": list(transect.positions), "width": transect.width},
        "priors": {**priors, "lambda_by_group": by_group},
        "abc": asdict(model.abc),
    }


def data_record(model: "InvasionModel") -> Plain:
    """Give the survey, by column, and the spread rates."""
    survey = model.survey
    return {
        "survey": {
            "group": [survey.groups[g] for g in survey.group_index],
            "road": list(survey.names),
            "age": survey.ages.tolist(),
            "presence": survey.patterns,
        },
        "spread": model.spread.tolist(),
    }


def restore_survey(settings: Plain, data: Plain) -> Survey:
    """Rebuild the survey from `settings_record` and `data_record`."""
    roads = data["survey"]
    groups, group_index = index_groups(roads["group"])
    marks = np.frombuffer("".join(roads["presence"]).encode(), np.uint8).reshape(len(roads["road"]), -1)
    return Survey(
        groups=groups,
        names=tuple(roads["road"]),
        group_index=group_index,
        ages=np.array(roads["age"], float),
        presence=(np.searchsorted(list(MARKS), marks) - 1).astype(np.int8),
        transect=Transect(tuple(settings["transect"]["positions"]), settings["transect"]["width"]),
        year=settings["survey_year"],
    )


def restore_priors(settings: Plain) -> InvasionPriors:
    """Rebuild the priors from `settings_record`."""
    plain = settings["priors"]
    return InvasionPriors(
        rate_by_group={group: Prior.from_plain(p) for group, p in plain["lambda_by_group"].items()},
        **{field: Prior.from_plain(plain[key]) for key, field in _PRIOR_FIELDS.items()},
    )


def arrays(model: "InvasionModel") -> Iterator[StoredArray]:
    """Give the data as ArviZ's `observed_data` and `constant_data`."""
    survey = model.survey
    for group in ("observed_data", "constant_data"):
        yield StoredArray(f"{group}/road", ("road",), survey.labels)
    yield StoredArray(
        "observed_data/presence", ("road", "quadrat"), survey.presence, comment="-1: not sampled"
    )
    if model.spread.size:
        yield StoredArray("observed_data/spread", ("spread_site",), model.spread, "m/yr")
    yield StoredArray("constant_data/age", ("road",), survey.ages, "yr")
    yield StoredArray("constant_data/position", ("quadrat",), np.array(survey.transect.positions), "m")


def files(model: "InvasionModel") -> dict[str, str]:
    """Give the survey, in wide form, and any spread rates as CSV."""
    survey = model.survey
    header = ["group", "road", "age", *(f"q{q + 1}" for q in range(survey.presence.shape[1]))]
    columns = survey.group_index, survey.names, survey.ages.tolist(), survey.presence.tolist()
    rows = [
        [survey.groups[g], road, age, *("NA" if q == UNSAMPLED else q for q in row)]
        for g, road, age, row in zip(*columns, strict=True)
    ]
    texts = {"survey.csv": csv_text(ResultTable(header, rows))}
    if model.spread.size:
        texts["spread.csv"] = csv_text(ResultTable(["rate"], model.spread[:, None].tolist()))
    return texts
