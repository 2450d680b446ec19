"""A user's model as plain JSON values. Its file is kept as text, and never run here."""

import math
from typing import Any

import numpy as np

from tdabc_cli.model.config import Abc, OwnModel, Prior

Plain = dict[str, Any]

_NAME_LISTS = ("coordinates", "covariates", "observed", "extra")


def own_settings(model: OwnModel) -> Plain:
    priors: Plain = {}
    for name, prior in model.priors.items():
        variable, indexed, group = name.partition("[")
        if indexed:
            priors.setdefault(f"{variable}_by_group", {})[group.removesuffix("]")] = prior.to_plain()
        else:
            priors[name] = prior.to_plain()
    abc = {"kernel": model.abc.kernel, "tolerance": model.abc.tolerance}
    return {"model": model.file.path, "priors": priors, "abc": abc}


def own_data(model: OwnModel) -> Plain:
    file, sites = model.file, model.sites
    parameters = {
        name: {
            "low": _finite(given.low),
            "high": _finite(given.high),
            "units": given.units,
            "per_group": given.per_group,
        }
        for name, given in file.parameters.items()
    }
    return {
        "model_file": {
            "source": file.source.split("\n"),
            "constants": file.constants,
            "parameters": parameters,
            **{key: list(getattr(file, key)) for key in _NAME_LISTS},
        },
        "sites": {
            "group": [sites.groups[g] for g in sites.group_index],
            "site": list(sites.names),
            **_columns(file.covariates, sites.covariates),
            **_columns(file.observed, sites.observed),
        },
        "extra": _columns(file.extra, model.extra),
    }


def own_model_from(settings: Plain, data: Plain) -> OwnModel:
    """The inverse of `own_settings` and `own_data`."""
    from tdabc_cli.model.own.declarations import ModelFile, Parameter, Sites

    stored, table = data["model_file"], data["sites"]
    parameters = {
        name: Parameter(**{key: value for key, value in given.items() if value is not None})
        for name, given in stored["parameters"].items()
    }
    names = (tuple(stored[key]) for key in _NAME_LISTS)
    file = ModelFile(settings["model"], "\n".join(stored["source"]), stored["constants"], parameters, *names)
    groups = {group: index for index, group in enumerate(dict.fromkeys(table["group"]))}
    sites = Sites(
        groups=tuple(groups),
        names=tuple(table["site"]),
        group_index=np.array([groups[group] for group in table["group"]]),
        covariates=_array(table, file.covariates, len(table["site"])),
        observed=_array(table, file.observed, len(table["site"])),
    )
    extra = _array(data["extra"], file.extra, max(map(len, data["extra"].values()), default=0))
    return OwnModel(file, sites, extra, _priors(settings["priors"]), Abc(**settings["abc"]))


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
