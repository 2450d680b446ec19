"""Posterior predictive checks (Gelman, Meng and Stern 1996) set a user's data beside simulated data.

Each simulated table has new points, so the checks test the law of the points as well as the simulator.
"""

import math
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tdabc_cli.diagnostics.fit import Check, Fit
from tdabc_cli.engine.jit import kernel
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import forward, posterior
from tdabc_cli.models.own.process.posterior import Scratch, Target
from tdabc_cli.models.own.process.synthetic import (
    MOST_POINTS,
    draw_latent,
    limiting_points,
    require_simulator,
)
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.store.chain import Chain

_FALSE_ALARMS = 0.05  # shared by all the checks. Predictive p-values are conservative, so it is less.
_TABLES, _FEWEST_TABLES, _MOST_VALUES = 8_000, 1_000, 20_000_000
_MOST_SEPARATE = 10  # columns, or elements of the summary; more are checked together
_MOST_GROUPS = 12
_BLOCK_VALUES = 500_000
_STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {  # of (table, value)
    "mean": lambda x: x.mean(axis=1),
    "sd": lambda x: x.std(axis=1),
    "zeros": lambda x: (x == 0).sum(axis=1),
    "largest": lambda x: x.max(axis=1),
}
_REMEDIES = {
    "mean": "Look for a covariate or a difference between groups that is missing, or too tight a prior.",
    "sd": "If the sites vary more than the model's, let the count or the simulator vary more between them.",
    "zeros": "If zeros are too many, some sites may be unsuitable: try a log_count_probability for that.",
    "largest": "Check the largest values for a slip, or give the model a heavier tail.",
}
Label = tuple[str, str]  # a check's statistic and scope


def check_fit(model: OwnModel, chain: Chain, most_values: int = _MOST_VALUES) -> Fit:
    """Check the mean, sd, zeros and largest value of each observed column and each element of the summary."""
    target = posterior.target_of(model)
    require_simulator(model, target)
    observed = np.hstack([target.observed, _observed_summaries(target)])
    parts = _parts(model, observed)
    tables = min(max(most_values // observed.size, _FEWEST_TABLES), _TABLES)
    thetas, rng = _thetas(model, chain, tables), np.random.default_rng(0)
    points, scratch = np.empty((MOST_POINTS, len(model.coordinates))), posterior.scratch_for(target)
    blocks = []
    for some in np.array_split(thetas, min(tables, max(tables * observed.size // _BLOCK_VALUES, 20))):
        simulated = np.full((len(some), *observed.shape), math.nan)
        with explaining(model, some[0]), limiting_points(model, MOST_POINTS):
            _simulate(rng, target, scratch, points, some, simulated)
        blocks.append(_statistics(parts, simulated))
    seen, replicated = _statistics(parts, observed[None])[0], np.concatenate(blocks)
    compared = [
        (label, value, column[np.isfinite(column)])
        for label, value, column in zip(parts, seen, replicated.T, strict=True)
        if np.isfinite(value) and np.isfinite(column).any() and (column != value).any()
    ]
    # No p is below 2 / (tables + 1), so the limit stays within reach.
    limit = max(_FALSE_ALARMS / max(len(compared), 1), 3 / tables)
    checks = sorted((_check(*entry, limit) for entry in compared), key=lambda check: check.fits)
    failed = [check for check in checks if not check.fits]
    misfits = [
        f"{c.scope} has {c.statistic} {c.observed:.3g}, against about {c.expected:.3g}" for c in failed
    ]
    return Fit(checks, misfits, [_REMEDIES[name] for name in Counter(check.statistic for check in failed)])


def _check(label: Label, observed: float, simulated: np.ndarray, limit: float) -> Check:
    beyond = min((simulated <= observed).sum(), (simulated >= observed).sum())
    p = min(2 * float(beyond + 1) / (len(simulated) + 1), 1.0)
    low, high = np.quantile(simulated, [0.025, 0.975]).tolist()
    return Check(
        label[0], label[0], label[1], float(observed), float(simulated.mean()), low, high, p, p >= limit
    )


def _observed_summaries(target: Target) -> np.ndarray:
    """Return the summaries as (site, element), with NaN past a site's own, and none if they are the data."""
    width = 0 if target.functions.summarize == ABSENT else target.summaries.shape[1]
    return np.where(np.arange(width) < target.summary_sizes[:, None], target.summaries[:, :width], math.nan)


def _parts(model: OwnModel, observed: np.ndarray) -> dict[Label, np.ndarray]:
    """Give each check its cells, as a mask of `observed`, which is (site, column and then summary)."""
    names, groups, places = model.file.observed, model.sites.groups, np.arange(observed.shape[1])
    is_data, scopes = places < len(names), dict[str, np.ndarray]()
    summary = [f"summary {i + 1}" for i in range(len(places) - len(names))]
    for whole, labels, first in (("all columns", names, 0), ("the whole summary", summary, len(names))):
        if len(labels) <= _MOST_SEPARATE:
            scopes |= {label: places == first + i for i, label in enumerate(labels)}
        else:
            scopes[whole] = is_data == (first == 0)
    known = ~np.isnan(observed)
    parts = {
        (statistic, scope): cells
        for scope, columns in scopes.items()
        for cells in [known & columns]
        for statistic in _STATISTICS
        if cells.sum() > (statistic != "mean")
    }
    for g, group in enumerate(groups if 1 < len(groups) <= _MOST_GROUPS else ()):
        if (cells := known & is_data & (model.sites.group_index == g)[:, None]).any():
            parts["mean", f"group {group}"] = cells
    return parts


def _statistics(parts: dict[Label, np.ndarray], tables: np.ndarray) -> np.ndarray:
    """Return each check's statistic in each table, as (table, check)."""
    with warnings.catch_warnings(action="ignore"):
        found = [_STATISTICS[statistic](tables[:, cells]) for (statistic, _), cells in parts.items()]
    return np.array(found, float).reshape(len(parts), len(tables)).T


def _thetas(model: OwnModel, chain: Chain, count: int) -> np.ndarray:
    """Return so many draws of the whole of theta, repeating those of a short chain."""
    draws = chain.sample(count)
    columns = [prior.args[0] if prior.is_fixed else draws[name] for name, prior in model.priors.items()]
    return np.column_stack([np.resize(column, count) for column in columns]).astype(float)


@kernel
def _simulate(
    rng: Generator,
    target: Target,
    scratch: Scratch,
    points: np.ndarray,
    thetas: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Fill `tables`, as (table, site, column and then summary), with one for each row of `thetas`."""
    columns = target.observed.shape[1]
    for t in range(len(tables)):
        posterior.expand_theta(target.elements, thetas[t], scratch.thetas)
        for s in range(len(target.groups)):
            site, row = posterior.site_at(target, scratch.thetas, s), tables[t, s]
            forward.simulate(
                rng, site, points[: draw_latent(rng, site, points)], target.observed[s], row[:columns]
            )
            forward.summarize(site, row[:columns], row[columns:])
