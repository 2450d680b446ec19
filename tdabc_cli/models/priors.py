"""One prior, for any parameter: a number that fixes it, or a distribution cut to its range."""

import math
from collections.abc import Collection, Sequence

from tdabc_cli.config import DISTRIBUTIONS, Prior
from tdabc_cli.models.interface import Model
from tdabc_cli.reading.numerals import ANY, Range
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.overrides import KeyPath, OverrideRules, node_at
from tdabc_cli.reading.yaml.tree import Node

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
    """Read the prior of a parameter that lies in `support`, or record a fault and return None."""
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
    """Read one value of a parameter that lies in `support`, or record a fault and return None."""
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
        dist.refuse("only priors.lambda of the built-in model can be pooled, so choose another distribution")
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


def mass_within(prior: Prior, allowed: Range) -> float:
    """Return the prior's probability of `allowed`, to about 1e-8.

    A beta counts only if the range holds all of 0 to 1. The prior must not be pooled or reciprocal.
    """
    if prior.is_fixed:
        return float(prior.args[0] in allowed)
    if prior.dist == "beta":
        return float(allowed.low <= 0 and allowed.high >= 1)
    return _cdf(prior, allowed.high) - _cdf(prior, allowed.low)


def _cdf(prior: Prior, x: float) -> float:
    if math.isinf(x):
        return float(x > 0)
    first, last = prior.args[0], prior.args[-1]
    if prior.dist == "normal":
        return _normal_cdf((x - first) / last)
    if prior.dist == "uniform":
        return min(max((x - first) / (last - first), 0.0), 1.0)
    if x <= 0:
        return 0.0
    if prior.dist == "lognormal":
        return _normal_cdf((math.log(x) - math.log(first)) / last)
    if prior.dist == "exponential":
        return -math.expm1(-first * x)
    if prior.dist == "gamma":
        return _gamma_cdf(first, last * x)
    return 1 - _gamma_cdf(first, last / x)  # inverse_gamma


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _gamma_cdf(shape: float, x: float) -> float:
    """Sum the regularised incomplete gamma function's series, whose terms fade beyond `reach`.

    P(a, x) = Σ x^(a + k) exp(-x) / Γ(a + k + 1), over k = 0, 1, ... (DLMF 8.7.1).
    """
    reach = 10 * math.sqrt(shape) + 40
    if x <= 0 or abs(x - shape) > reach:
        return float(x > shape)
    powers = (shape + k for k in range(int(3 * reach)))
    return math.fsum(math.exp(power * math.log(x) - x - math.lgamma(power + 1)) for power in powers)


def override_rules(kind: type[Model]) -> OverrideRules:
    """Say how `--set` treats a kind's config. A change to one argument starts from the prior in force."""

    def default_at(path: KeyPath, root: Node) -> object:
        if len(path) == 3 and path[0] == "priors" and path[1].endswith("_by_group"):
            shared = ("priors", path[1].removesuffix("_by_group"))
            return node_at(root, shared) or default_at(shared, root)
        default = kind.default_priors.get(path[1]) if path[:-1] == ("priors",) else None
        return default.to_plain() if default else None

    named: dict[KeyPath, Collection[str]] = {(section,): () for section in kind.named_sections}
    return OverrideRules(default_at, named | {("priors", "*_by_group"): PRIOR_KEYS})
