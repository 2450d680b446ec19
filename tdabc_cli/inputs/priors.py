"""One prior, for any parameter: a number that fixes it, or a distribution cut to its range."""

from collections.abc import Sequence

from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.numerals import ANY, Range
from tdabc_cli.inputs.prior_mass import mass_within
from tdabc_cli.model.config import DISTRIBUTIONS, Prior

ORDINARY = tuple(dist for dist in DISTRIBUTIONS if dist not in ("fixed", "reciprocal", "pooled"))
PRIOR_KEYS = frozenset({"dist"}.union(*(DISTRIBUTIONS[dist] for dist in (*ORDINARY, "pooled"))))
MIN_MASS = 1e-4

_DEFAULTS = {"pooled": {"shape": 2.0, "median": 1e-4, "sigma": 3.0}}
# Bounded so that squares and products of the arguments, and of typical draws, stay finite.
_LOCATION = Range(-1e30, 1e30)
_SCALE = Range(1e-30, 1e30)
_SHAPE = Range(1e-6, 1_000_000)
_ARGUMENT_RANGES = {
    **dict.fromkeys(("mean", "low", "high"), _LOCATION),
    **dict.fromkeys(("sd", "median", "rate", "scale"), _SCALE),
    **dict.fromkeys(("shape", "a", "b"), _SHAPE),
    "sigma": Range(1e-30, 50),
}


def read_prior(field: Field, support: Range = ANY, may_pool: bool = False) -> Prior | None:
    """The prior of a parameter that lies in `support`."""
    if not field.is_mapping:
        return _fixed(field, support)
    dist = _distribution(field, (*ORDINARY, "pooled") if may_pool else ORDINARY)
    arguments = None if dist is None else _arguments(field, dist)
    if dist is None or arguments is None:
        return None
    prior = Prior(dist, arguments)
    if dist == "uniform" and arguments[0] >= arguments[1]:
        field.fault(f"is {prior}; put low below high, or give one number to fix the parameter")
    elif dist != "pooled" and mass_within(prior, support) < MIN_MASS:
        field.fault(f"is {prior}, with almost no mass where the parameter lies; move it to values {support}")
    else:
        return prior
    return None


def read_value(field: Field, support: Range) -> float | None:
    """One value of a parameter that lies in `support`."""
    value = field.number(support)
    if value and abs(value) not in _SCALE:
        field.refuse(f"its size must be {_SCALE}")
        return None
    return value


def _fixed(field: Field, support: Range) -> Prior | None:
    written = field.node.value
    if not isinstance(written, str) or written.lower().startswith((*ORDINARY, "pooled")):
        field.refuse("give a number, or a distribution as in {dist: gamma, shape: 2, rate: 1}")
        return None
    value = read_value(field, support)
    return None if value is None else Prior.fixed(value)


def _distribution(field: Field, choices: Sequence[str]) -> str | None:
    dist = (field.entries() or {}).get("dist")
    if dist is None:
        field.fault(f"has no `dist`; add one of {', '.join(choices)}")
    elif dist.node.value == "pooled" and "pooled" not in choices:
        dist.refuse("only priors.lambda can be pooled, so choose another distribution")
    else:
        return dist.choice(choices)
    return None


def _arguments(field: Field, dist: str) -> tuple[float, ...] | None:
    names, defaults = DISTRIBUTIONS[dist], _DEFAULTS.get(dist, {})
    given = field.section(("dist", *names))
    if missing := [name for name in names if name not in given and name not in defaults]:
        field.fault(f"lacks {' and '.join(missing)}; {dist} takes {' and '.join(names)}")
    values = [given[n].number(_ARGUMENT_RANGES[n]) if n in given else defaults.get(n) for n in names]
    return None if None in values else tuple(value for value in values if value is not None)
