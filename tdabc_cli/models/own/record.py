"""A user's model is stored as plain JSON values and arrays. Its file is kept as text, and never run here."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import index_groups
from tdabc_cli.models.own.declarations import ModelFile, Parameter, SiteData
from tdabc_cli.results import ResultTable, csv_text
from tdabc_cli.store.record import Plain, StoredArray

if TYPE_CHECKING:
    from tdabc_cli.models.own.model import OwnModel


_NAME_LISTS = ("coordinates", "covariates", "observed", "extra")


def settings_record(model: "OwnModel") -> Plain:
    """Give the model's sections of a config."""
    priors: Plain = {}
    for name, prior in model.priors.items():
        variable, indexed, group = name.partition("[")
        if indexed:
            priors.setdefault(f"{variable}_by_group", {})[group.removesuffix("]")] = prior.to_plain()
        else:
            priors[name] = prior.to_plain()
    abc = {"kernel": model.abc.kernel, "tolerance": model.abc.tolerance}
    return {"model": model.file.path, "priors": priors, "abc": abc}


def data_record(model: "OwnModel") -> Plain:
    """Give the model file, and both tables by column."""
    file, sites = model.file, model.sites
    parameters = {
        name: asdict(given) | {"low": _finite(given.low), "high": _finite(given.high)}
        for name, given in file.parameters.items()
    }
    # A run that began in format 1 goes on without these.
    later = {
        "derived": list(file.derived or ()),
        "has_likelihood": file.has_likelihood,
        "imports": file.imports,
    }
    return {
        "model_file": {
            "source": file.source.split("\n"),
            "constants": file.constants,
            "parameters": parameters,
            **{key: list(getattr(file, key)) for key in _NAME_LISTS},
            **({} if file.derived is None else later),
        },
        "sites": {
            "group": [sites.groups[g] for g in sites.group_index],
            "site": list(sites.names),
            **_columns(file.covariates, sites.covariates),
            **_columns(file.observed, sites.observed),
        },
        "extra": _columns(file.extra, model.extra),
    }


def restore(settings: Plain, data: Plain) -> tuple[ModelFile, SiteData, np.ndarray, dict[str, Prior]]:
    """Rebuild the file, the sites, the extra data and the priors from the two records."""
    stored, table = data["model_file"], data["sites"]
    parameters = {
        name: Parameter(**{key: value for key, value in given.items() if value is not None})
        for name, given in stored["parameters"].items()
    }
    coordinates, covariate_names, observed_names, extra_names = (tuple(stored[key]) for key in _NAME_LISTS)
    file = ModelFile(
        settings["model"],
        "\n".join(stored["source"]),
        stored["constants"],
        parameters,
        coordinates,
        covariate_names,
        observed_names,
        extra_names,
        derived=tuple(stored["derived"]) if "derived" in stored else None,
        has_likelihood=stored.get("has_likelihood", False),
        imports=stored.get("imports", ""),
    )
    groups, group_index = index_groups(table["group"])
    covariates, observed = (_array(table, key, len(group_index)) for key in (file.covariates, file.observed))
    sites = SiteData(groups, tuple(table["site"]), group_index, covariates, observed)
    extra = _array(data["extra"], file.extra, max(map(len, data["extra"].values()), default=0))
    return file, sites, extra, _priors(settings["priors"])


def arrays(model: "OwnModel") -> Iterator[StoredArray]:
    """Give each column of the tables, in ArviZ's groups."""
    sites, file = model.sites, model.file
    for group, names, values in (
        ("observed_data", file.observed, sites.observed),
        ("constant_data", file.covariates, sites.covariates),
    ):
        yield StoredArray(f"{group}/site", ("site",), sites.labels)
        for name, column in zip(names, values.T, strict=True):
            yield StoredArray(f"{group}/{name}", ("site",), column)
    if len(model.extra):
        for name, column in zip(file.extra, model.extra.T, strict=True):
            yield StoredArray(f"extra_data/{name}", ("extra row",), column)


def files(model: "OwnModel") -> dict[str, str]:
    """Give the text of the model file, and of its tables as CSV, by file name."""
    sites, file = model.sites, model.file
    values = np.hstack([sites.covariates, sites.observed]).tolist()
    rows = [
        [sites.groups[g], name, *("NA" if math.isnan(x) else x for x in row)]
        for g, name, row in zip(sites.group_index, sites.names, values, strict=True)
    ]
    header = ["group", "site", *file.covariates, *file.observed]
    texts = {"model.py": file.source, "sites.csv": csv_text(ResultTable(header, rows))}
    if len(model.extra):
        texts["extra.csv"] = csv_text(ResultTable(file.extra, model.extra.tolist()))
    return texts


def _priors(plain: Plain) -> dict[str, Prior]:
    priors: dict[str, Prior] = {}
    for key, value in plain.items():
        if key.endswith("_by_group"):
            priors |= {f"{key.removesuffix('_by_group')}[{g}]": Prior.from_plain(p) for g, p in value.items()}
        else:
            priors[key] = Prior.from_plain(value)
    return priors


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _columns(names: tuple[str, ...], values: np.ndarray) -> Plain:
    return {name: list(map(_finite, column)) for name, column in zip(names, values.T.tolist(), strict=True)}


def _array(columns: Plain, names: tuple[str, ...], rows: int) -> np.ndarray:
    return np.array([columns[name] for name in names], float).reshape(len(names), rows).T.copy()
