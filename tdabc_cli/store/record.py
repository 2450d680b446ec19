"""A resolved config and its data as plain JSON values, so that no later command needs the original files."""

from dataclasses import asdict
from typing import Any

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.model.config import Abc, Config, OwnModel, Prior, RoadModel, RoadPriors, SamplerSettings
from tdabc_cli.model.survey import MARKS, Survey, Transect
from tdabc_cli.store.own_record import own_data, own_model_from, own_settings

FORMAT = 1

_PRIOR_FIELDS = {"nu": "nu", "lambda": "rate", "sigma2": "sigma2", "detection": "detection", "trend": "trend"}

Plain = dict[str, Any]


def check_format(path: object, version: int) -> None:
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this tdabc reads formats up to {FORMAT}. Upgrade tdabc."
        )


def settings_of(config: Config) -> Plain:
    """Under the keys of a config file."""
    model = config.model
    settings = own_settings(model) if isinstance(model, OwnModel) else model_settings(model)
    return {**settings, "sampler": asdict(config.sampler)}


def model_settings(model: RoadModel) -> Plain:
    priors = {key: getattr(model.priors, field).to_plain() for key, field in _PRIOR_FIELDS.items()}
    by_group = {group: prior.to_plain() for group, prior in model.priors.rate_by_group.items()}
    transect = model.survey.transect
    return {
        "survey_year": model.survey.year,
        "transect": {"positions": list(transect.positions), "width": transect.width},
        "priors": {**priors, "lambda_by_group": by_group},
        "abc": asdict(model.abc),
    }


def data_of(config: Config) -> Plain:
    if isinstance(config.model, OwnModel):
        return own_data(config.model)
    survey = config.model.survey
    return {
        "survey": {
            "group": [survey.groups[g] for g in survey.group_index],
            "road": list(survey.roads),
            "age": survey.ages.tolist(),
            "presence": survey.patterns,
        },
        "spread": config.model.spread.tolist(),
    }


def config_from(settings: Plain, data: Plain) -> Config:
    """The inverse of `settings_of` and `data_of`."""
    model = own_model_from(settings, data) if "model" in settings else _road_model_from(settings, data)
    return Config(model, SamplerSettings(**settings["sampler"]))


def _road_model_from(settings: Plain, data: Plain) -> RoadModel:
    roads, plain_priors = data["survey"], settings["priors"]
    groups = {group: index for index, group in enumerate(dict.fromkeys(roads["group"]))}
    marks = np.frombuffer("".join(roads["presence"]).encode(), np.uint8).reshape(len(roads["road"]), -1)
    survey = Survey(
        groups=tuple(groups),
        roads=tuple(roads["road"]),
        group_index=np.array([groups[group] for group in roads["group"]]),
        ages=np.array(roads["age"], float),
        presence=(np.searchsorted(list(MARKS), marks) - 1).astype(np.int8),
        transect=Transect(tuple(settings["transect"]["positions"]), settings["transect"]["width"]),
        year=settings["survey_year"],
    )
    priors = RoadPriors(
        rate_by_group={group: Prior.from_plain(p) for group, p in plain_priors["lambda_by_group"].items()},
        **{field: Prior.from_plain(plain_priors[key]) for key, field in _PRIOR_FIELDS.items()},
    )
    return RoadModel(survey, np.array(data["spread"], float), priors, Abc(**settings["abc"]))


def differences(old: Config, new: Config, ignoring: tuple[str, ...] = ()) -> list[str]:
    """What changed between two configs."""
    if type(old.model) is not type(new.model):
        return ["model: only one of the two is the built-in road model"]
    ignoring = (*ignoring, "model")  # the file's text counts, and its path does not
    before, after = (_flatten(settings_of(config) | data_of(config)) for config in (old, new))
    return [
        f"{key}: {_change(before.get(key), after.get(key), key == 'model_file.source')}"
        for key in before | after
        if before.get(key) != after.get(key) and key not in ignoring
    ]


def _flatten(plain: Plain, prefix: str = "") -> Plain:
    flat: Plain = {}
    for key, value in plain.items():
        if isinstance(value, dict) and "dist" not in value:
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _change(old: Any, new: Any, are_lines: bool = False) -> str:
    if not (isinstance(old, list) and isinstance(new, list)):
        return f"was {'not set' if old is None else old}, is now {'not set' if new is None else new}"
    if len(old) != len(new):
        return f"had {len(old):,} {'lines' if are_lines else 'entries'}, now has {len(new):,}"
    index = next(i for i in range(len(old)) if old[i] != new[i])
    return f"{'line' if are_lines else 'entry'} {index + 1} {_change(old[index], new[index])}"
