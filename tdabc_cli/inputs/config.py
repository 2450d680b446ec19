"""A config and the tables that it names, read into one validated `Config`."""

import gc
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tdabc_cli.inputs.faults import Faults, Place
from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.named_file import named_file
from tdabc_cli.inputs.overrides import OverrideRules, apply_overrides, node_at
from tdabc_cli.inputs.priors import PRIOR_KEYS
from tdabc_cli.inputs.road_priors import PRIORS_KEYS, default_prior_at, read_road_priors
from tdabc_cli.inputs.roads import YEAR, Design, build_survey
from tdabc_cli.inputs.settings import ABC_KEYS, SAMPLER_KEYS, read_abc, read_sampler
from tdabc_cli.inputs.spread import RATE, read_spread_table
from tdabc_cli.inputs.survey_inline import read_inline_roads
from tdabc_cli.inputs.survey_table import read_table_roads
from tdabc_cli.inputs.transect import TRANSECT_KEYS, read_layout
from tdabc_cli.inputs.yaml_tree import Node, load_yaml, tree_from_plain
from tdabc_cli.model.config import Config, Prior, RoadModel
from tdabc_cli.model.survey import Survey

_DATA_KEYS = ("survey", "groups", "survey_year", "spread")
_SECTIONS = {"transect": TRANSECT_KEYS, "priors": PRIORS_KEYS, "abc": ABC_KEYS, "sampler": SAMPLER_KEYS}
_HOMES = {key: f"{section}.{key}" for section, keys in _SECTIONS.items() for key in keys} | dict.fromkeys(
    (*_DATA_KEYS, *_SECTIONS), "the top level"
)
_OVERRIDE_RULES = OverrideRules(
    default_prior_at, {("priors", "lambda_by_group"): PRIOR_KEYS, ("groups",): ()}
)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large survey is millions of small objects with no cycles, and searching them doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def load_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    """Read a config file, with `--set KEY=VALUE` overrides. One `InputError` carries every fault."""
    faults = Faults()
    root = load_yaml(path, faults)
    if root is None:
        raise faults.error()
    return _read(apply_overrides(root, overrides, _OVERRIDE_RULES, faults), path.parent, faults)


@_collector_paused()
def config_from_mapping(mapping: Mapping[str, Any], folder: Path) -> Config:
    """Read a config given as Python values, whose paths are relative to `folder`."""
    faults = Faults()
    root = tree_from_plain(mapping, Place("config"), faults)
    if root is None:
        raise faults.error()
    return _read(root, folder, faults)


def _read(root: Node, folder: Path, faults: Faults) -> Config:
    whole = Field(root, "", faults)
    if not whole.is_mapping:
        whole.refuse("a config is YAML, with lines such as `survey: survey.csv`")
        raise faults.error()
    if node_at(root, ("model",)):
        from tdabc_cli.inputs.own_config import read_own_config

        return read_own_config(whole, folder)
    top = whole.section(("model", *_DATA_KEYS, *_SECTIONS), _HOMES)
    given = {name: top[name].section(keys, _HOMES) if name in top else {} for name, keys in _SECTIONS.items()}
    abc, sampler = read_abc(given["abc"]), read_sampler(given["sampler"])
    survey = _survey(whole, top, given["transect"], folder)
    rates = _spread(top["spread"], folder) if "spread" in top else []
    priors = read_road_priors(given["priors"], survey)
    if "sigma2" in given["priors"] and rates == []:
        given["priors"]["sigma2"].fault(
            "is the variance of spread rates, and there are none; remove it, or add them"
        )
    elif "sigma2" not in given["priors"] and rates:
        _check_rates_vary(top["spread"], rates, priors.nu)
    if faults.count or survey is None:
        raise faults.error()
    return Config(
        RoadModel(survey, np.array(rates, dtype=np.float64), priors, abc), sampler, tuple(faults.notices)
    )


def _survey(
    whole: Field, top: Mapping[str, Field], transect: Mapping[str, Field], folder: Path
) -> Survey | None:
    year = top["survey_year"].number(YEAR) if "survey_year" in top else None
    design = Design(read_layout(transect), year, "survey_year" in top)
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
    """Under the prior 1/sigma2, the posterior has infinite mass where nu equals every rate."""
    values = [*rates, *nu.args] if nu.is_fixed else rates
    if math.isclose(min(values), max(values), rel_tol=1e-9, abs_tol=1e-12):
        what = "only one rate" if len(rates) == 1 else f"{len(rates):,} rates that are all equal"
        field.fault(
            f"has {what} ({rates[0]:g}), which leaves the posterior improper under the default prior on "
            "sigma2; add rates, or set priors.sigma2 to a number or to a prior such as "
            "{dist: inverse_gamma, shape: 2, scale: 50}"
        )
