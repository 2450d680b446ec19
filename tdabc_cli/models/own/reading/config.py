"""This module reads a config that names a model file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config, Prior
from tdabc_cli.models.own.declarations import ModelFile
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.reading.model_file import read_model_file
from tdabc_cli.models.own.reading.sites import read_extra, read_sites
from tdabc_cli.models.priors import read_prior
from tdabc_cli.models.sections import fields_by_group, read_sections
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field, named_file
from tdabc_cli.wording import quoted

_TOP_KEYS = ("model", "sites", "extra", "priors")
_ROADS_ONLY = {
    "survey": "name the table under `sites`",
    "groups": "give the rows under `sites`",
    "spread": "name the table under `extra`",
    "transect": "put the layout in the model file",
    "survey_year": "remove it",
    "summary": "define summarize in the model file",
}


def read_config(whole: Field, folder: Path) -> Config:
    """Read a whole config, whose paths are relative to `folder`, or raise InputError with its faults."""
    faults = whole.faults
    foreign = [key for key in _ROADS_ONLY if key in (whole.entries() or {})]
    top, given, abc, sampler = read_sections(whole, (*_TOP_KEYS, *foreign), {})
    for key, field in (top | given["abc"]).items():
        if key in _ROADS_ONLY:
            field.fault(f"is for the built-in road model; {_ROADS_ONLY[key]}")
    if sampler.method == "exact":
        given["sampler"]["method"].refuse("a model file has no likelihood of theta alone, so use birth_death")
    if sampler.moves == "paper":
        given["sampler"]["moves"].refuse("that is for the built-in road model, so remove it")
    path = named_file(top["model"], folder, "a Python file's name, as in my_model.py")
    file = read_model_file(path, faults) if path else None
    if "sites" not in top:
        faults.add(Place(whole.place.source), "names no sites; add `sites: sites.csv`")
    if file is None:
        raise faults.error()
    if file.has_likelihood and sampler.method == "rejection":
        given["sampler"]["method"].refuse(f"{file.path} is fitted by its log_likelihood, so use birth_death")
    if file.has_likelihood and (abc.tolerance or abc.kernel != "uniform"):
        faults.notice(Place(whole.place.source), f"abc is not used, as {file.path} has a log_likelihood")
    sites = read_sites(top["sites"], folder, file) if "sites" in top else None
    extra = _extra(top, folder, file)
    priors = _priors(top.get("priors"), file, sites.groups if sites else (), whole)
    if faults.count or sites is None or extra is None:
        raise faults.error()
    return Config(
        OwnModel(file, sites, extra, priors, abc), sampler, tuple(faults.notices), tuple(faults.cautions)
    )


def _extra(top: Mapping[str, Field], folder: Path, file: ModelFile) -> np.ndarray | None:
    if "extra" not in top:
        return np.empty((0, len(file.extra)))
    if not file.extra:
        top["extra"].fault(f"is given, but {file.path} has no EXTRA; name its columns there, or remove it")
        return None
    return read_extra(top["extra"], folder, file)


def _priors(
    section: Field | None, file: ModelFile, groups: tuple[str, ...], whole: Field
) -> dict[str, Prior]:
    """Read a prior for each element of theta. `groups` is empty if the sites could not be read."""
    by_group = [f"{name}_by_group" for name, parameter in file.parameters.items() if parameter.per_group]
    given = section.section((*file.parameters, *by_group)) if section else {}
    place, before = section.place if section else Place(whole.place.source), whole.faults.count
    priors: dict[str, Prior | None] = {}
    for name, parameter in sorted(file.parameters.items(), key=lambda item: item[1].per_group):
        support = Range(parameter.low, parameter.high)
        overrides = given.get(f"{name}_by_group")
        entries = fields_by_group(overrides, groups) if overrides and groups else {}
        if name not in given and not (overrides and len(entries) == len(groups)):
            remedy = f"add a number or a prior, as in {name}: {{dist: gamma, shape: 2, rate: 1}}"
            whole.faults.add(place, f"priors lacks {quoted(name)}; {remedy}")
        shared = read_prior(given[name], support) if name in given else None
        if parameter.per_group:
            priors |= {
                f"{name}[{g}]": read_prior(entries[g], support) if g in entries else shared for g in groups
            }
        else:
            priors[name] = shared
    read = {name: prior for name, prior in priors.items() if prior}
    if groups and whole.faults.count == before and all(prior.is_fixed for prior in read.values()):
        whole.faults.add(place, "every parameter is fixed, so there is nothing to estimate; give one a prior")
    return read
