"""A simulated survey as files that `tdabc run` reads."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tdabc_cli.errors import InputError
from tdabc_cli.inputs.spreadsheet_text import guard_formula
from tdabc_cli.model.config import Config, OwnModel, Prior, RoadModel
from tdabc_cli.model.survey import UNSAMPLED
from tdabc_cli.store.files import replace_file
from tdabc_cli.store.record import settings_of


def write_synthetic(folder: Path, config: Config, truth: dict[str, float], seed: int) -> list[str]:
    """Write the files, replacing none, and return their names."""
    model, stored = config.model, settings_of(config)
    files, settings = _own_files(model, stored) if isinstance(model, OwnModel) else _road_files(model, stored)
    settings["sampler"] = {key: value for key, value in settings["sampler"].items() if value is not None}
    files["config.yaml"] = _yaml(f"Synthetic data, from `tdabc simulate --seed {seed}`.", settings)
    files["truth.yaml"] = _yaml("The values from which the synthetic data were simulated.", _nested(truth))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    if taken := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"Nothing was written, as these exist: {', '.join(taken)}. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        replace_file(folder / name, text.encode())
    return list(files)


def _own_files(model: OwnModel, stored: dict[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    sites, declared = model.sites, model.file
    values = np.hstack([sites.covariates, sites.observed]).tolist()
    rows = (
        [guard_formula(sites.groups[g]), guard_formula(name), *("NA" if math.isnan(x) else x for x in row)]
        for g, name, row in zip(sites.group_index, sites.names, values, strict=True)
    )
    header = ["group", "site", *declared.covariates, *declared.observed]
    files = {"model.py": declared.source, "sites.csv": _csv(header, rows)}
    if len(model.extra):
        files["extra.csv"] = _csv(list(declared.extra), model.extra.tolist())
    return files, stored | {Path(name).stem: name for name in files}


def _road_files(model: RoadModel, stored: dict[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    survey, spread = model.survey, model.spread
    header = ["group", "road", "age", *(f"q{q + 1}" for q in range(survey.presence.shape[1]))]
    rows = (
        [
            guard_formula(survey.groups[g]),
            guard_formula(road),
            age,
            *("NA" if q == UNSAMPLED else q for q in row),
        ]
        for g, road, age, row in zip(
            survey.group_index, survey.roads, survey.ages.tolist(), survey.presence.tolist(), strict=True
        )
    )
    files = {"survey.csv": _csv(header, rows)}
    if spread.size:
        files["spread.csv"] = _csv(["rate"], ([rate] for rate in spread.tolist()))
    settings: dict[str, Any] = {name.removesuffix(".csv"): name for name in files} | stored
    unset: tuple = ({}, Prior("reciprocal").to_plain())
    settings["priors"] = {key: value for key, value in settings["priors"].items() if value not in unset}
    return files, {key: value for key, value in settings.items() if value is not None}


def _nested(truth: dict[str, float]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, value in truth.items():
        variable, indexed, label = name.partition("[")
        if indexed:
            nested.setdefault(variable, {})[label.removesuffix("]")] = value
        else:
            nested[name] = value
    return nested


def _csv(header: list[str], rows: Iterable[list]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _yaml(comment: str, content: dict[str, Any]) -> str:
    return f"# {comment}\n" + yaml.safe_dump(
        content, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
