"""The parts of a config that are the same for every kind of model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tdabc_cli.config import AbcSettings, SamplerSettings
from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import listed, nearest, quoted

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

MAX_SITES = 100_000
ONLY_GROUP = "all"


def read_abc(given: Mapping[str, Field]) -> AbcSettings:
    """Read the `abc` section. If a value cannot be read, the defaults stand in for them all."""
    values: dict[str, Any] = {
        key: field.choice(_ABC_CHOICES[key]) if key in _ABC_CHOICES else field.number(_TOLERANCE)
        for key, field in given.items()
    }
    if None in values.values():
        return AbcSettings()
    abc = AbcSettings(**values)
    if abc.kernel == "gaussian" and abc.tolerance < _MIN_GAUSSIAN_TOLERANCE:
        given["kernel"].refuse(f"set abc.tolerance, its sd, above 0 (it is {abc.tolerance:g})")
    return abc


def read_sampler(given: Mapping[str, Field]) -> SamplerSettings:
    """Read the `sampler` section. Its default stands in for a value that cannot be read."""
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
    remaining = sampler.iterations - sampler.discarded
    if remaining <= 0:
        given["burn_in"].refuse(
            f"it must be below sampler.iterations ({sampler.iterations:,}), which includes it"
        )
    elif sampler.thin > remaining:
        given["thin"].refuse(
            f"it must be at most the {remaining:,} iterations after burn-in, or no draw is kept"
        )


def fields_by_group(field: Field, groups: Sequence[str]) -> dict[str, Field]:
    """Read a mapping whose keys are groups, and key it by the names that the survey gives them."""
    by_key = {name_key(group): group for group in groups}
    found: dict[str, Field] = {}
    for name, entry in (field.entries() or {}).items():
        group = by_key.get(name_key(name))
        if group is None:
            near = nearest(name, groups) if field.may_suggest else None
            remedy = f"did you mean {quoted(near)}?" if near else f"the survey has {listed(groups)}"
            field.faults.add(entry.place, f"unknown group {quoted(name)} in {field.key}; {remedy}")
        elif group in found:
            field.faults.add(
                entry.place, f"the group {quoted(group)} is given twice in {field.key}; keep one"
            )
        elif not entry.node.is_null:
            found[group] = entry
    return found


class Sections(NamedTuple):
    """A config's keys, sorted into their sections, with the two sections that every kind has."""

    top: dict[str, Field]
    given: dict[str, dict[str, Field]]  # by section; empty for one that the config lacks
    abc: AbcSettings
    sampler: SamplerSettings


def read_sections(whole: Field, keys: Sequence[str], sections: Mapping[str, Sequence[str]]) -> Sections:
    """Sort a config's keys, recording a fault for each that is unknown or misplaced.

    `keys` are a kind's own top-level keys, and `sections` its own sections, each with the keys that it takes.
    """
    sections = {**sections, "abc": ABC_KEYS, "sampler": SAMPLER_KEYS}
    homes = {key: f"{section}.{key}" for section, known in sections.items() for key in known}
    homes |= dict.fromkeys((*keys, *sections), "the top level")
    top = whole.section((*keys, *sections), homes)
    given = {name: top[name].section(known, homes) if name in top else {} for name, known in sections.items()}
    return Sections(top, given, read_abc(given["abc"]), read_sampler(given["sampler"]))
