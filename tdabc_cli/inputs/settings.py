"""The `abc` and `sampler` sections, which are the same for every model."""

from collections.abc import Mapping
from typing import Any

from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.numerals import Range
from tdabc_cli.model.config import Abc, SamplerSettings

_ABC_CHOICES = {"summary": ("runs_count", "pattern"), "kernel": ("uniform", "gaussian")}
_TOLERANCE = Range(0, 1e30)
_MIN_GAUSSIAN_TOLERANCE = 1e-30
_SAMPLER_CHOICES = {"method": ("birth_death", "rejection", "exact"), "moves": ("tuned", "paper")}
_MAX_ITERATIONS = 10**12
_SAMPLER_RANGES = {
    "chains": Range(1, 256),
    "iterations": Range(1, _MAX_ITERATIONS),
    "burn_in": Range(0, _MAX_ITERATIONS),
    "thin": Range(1, _MAX_ITERATIONS),
    "seed": Range(0, 2**63 - 1),
    "target_ess": Range(1, 10**9),
}

ABC_KEYS = (*_ABC_CHOICES, "tolerance")
SAMPLER_KEYS = (*_SAMPLER_CHOICES, *_SAMPLER_RANGES)


def read_abc(given: Mapping[str, Field]) -> Abc:
    values: dict[str, Any] = {
        key: field.choice(_ABC_CHOICES[key]) if key in _ABC_CHOICES else field.number(_TOLERANCE)
        for key, field in given.items()
    }
    if None in values.values():
        return Abc()
    abc = Abc(**values)
    if abc.kernel == "gaussian" and abc.tolerance < _MIN_GAUSSIAN_TOLERANCE:
        given["kernel"].refuse(f"set abc.tolerance, its sd, above 0 (it is {abc.tolerance:g})")
    return abc


def read_sampler(given: Mapping[str, Field]) -> SamplerSettings:
    values: dict[str, Any] = {
        key: field.choice(_SAMPLER_CHOICES[key])
        if key in _SAMPLER_CHOICES
        else field.integer(_SAMPLER_RANGES[key])
        for key, field in given.items()
    }
    sampler = SamplerSettings(**{key: value for key, value in values.items() if value is not None})
    lengths_known = all(values.get(key, True) is not None for key in ("method", "iterations", "burn_in"))
    if lengths_known and sampler.method != "rejection":
        _check_draws_are_kept(sampler, given)
    return sampler


def _check_draws_are_kept(sampler: SamplerSettings, given: Mapping[str, Field]) -> None:
    burn_in = sampler.iterations // 10 if sampler.burn_in is None else sampler.burn_in
    remaining = sampler.iterations - burn_in
    if remaining <= 0:
        given["burn_in"].refuse(
            f"it must be below sampler.iterations ({sampler.iterations:,}), which includes it"
        )
    elif sampler.thin > remaining:
        given["thin"].refuse(
            f"it must be at most the {remaining:,} iterations after burn-in, or no draw is kept"
        )
