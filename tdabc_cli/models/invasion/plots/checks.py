"""Posterior predictive checks of a map set the plots beside surveys of them simulated from the fit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from tdabc_cli.diagnostics.fit import Check, Fit
from tdabc_cli.models.invasion.checks.predictive import compare, spread_check
from tdabc_cli.models.invasion.parameters import NU, InvasionDraws
from tdabc_cli.models.invasion.plots.simulator import draw_sources, expected_introductions
from tdabc_cli.models.invasion.samplers.looks.design import LOOK
from tdabc_cli.models.invasion.samplers.looks.forecast import mark_reached
from tdabc_cli.models.invasion.survey import UNSAMPLED

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel

# The chance of a false alarm allowed to each family. Predictive p-values are conservative, so it is less.
_FALSE_ALARMS = {"distance": 0.02, "age": 0.02, "agreement": 0.03, "group": 0.02, "change": 0.01}
_CLASSES = 4
_NEIGHBOURS = {"the 2 nearest plots": slice(1, 3), "the next 20 plots": slice(3, 23)}
_FIRST_SURVEYS, _FEWEST_SURVEYS, _MOST_SURVEYS = 150, 600, 2_000
_INTRODUCTIONS = 40_000_000  # simulated in all, which takes some seconds
_MOST_IN_A_SURVEY = 500_000
_SKIPPED = {
    "distance": "presence by distance from a road, as the plots' distances hardly differ",
    "age": "presence by road age, as the nearest roads' ages hardly differ",
    "agreement": "agreement among near plots, as there are too few",
}
# In plain words, and then in a config's.
_REMEDIES = {
    "distance": (
        "The species does not thin out from the roads as steady spread would have it. Look for roads or "
        "trails that the layer lacks, and for errors in the plots' positions.",
        "Check too that priors.nu allows the true rate.",
    ),
    "age": ("Check the years built, and let the rate of arrival change with time.", "Try priors.trend."),
    "clumped": (
        "Let the roads differ in their rates, and look for sources that the layer lacks.",
        "Try priors.road_sd or priors.effects.",
    ),
    "patchy": (
        "Allow for the species being overlooked, or absent from unsuitable ground.",
        "Try priors.detection: {dist: beta, a: 1, b: 1}.",
    ),
    "group": ("Loosen what was assumed of the groups' rates.", "See priors.lambda."),
    "change": (
        "The model has steady spread and no dying back, so it can explain a loss only as an oversight.",
        "See priors.detection and priors.trend.",
    ),
    "spread": ("The measured spread rates may not hold here.", "Try the fit without `spread`."),
}

_Label = tuple[str, str, str]  # a check's statistic, family and scope


def check_map(model: "MapModel", draws: InvasionDraws, hurried: bool = False) -> Fit | None:
    """Run every check; None if the rates are too high to simulate, as where the plots do not bound them.

    If `hurried`, a few surveys suffice where they leave no doubt. A chain always gets the same verdict.
    """
    rng, statistics = np.random.default_rng(0), Statistics(model)
    thetas = rng.permutation(draws.theta)
    highest = draws.theta[np.argsort(-draws.rates.max(axis=1))[:5]]
    sizes = [expected_introductions(model, theta, 0.0).sum() for theta in (*thetas[:20], *highest)]
    if not (np.mean(sizes[:20]) < _MOST_IN_A_SURVEY and max(sizes) < 10 * _MOST_IN_A_SURVEY):
        return None
    most = int(np.clip(_INTRODUCTIONS / (np.mean(sizes[:20]) + 1), _FEWEST_SURVEYS, _MOST_SURVEYS))
    endless, surveys = simulated_surveys(rng, model, thetas), list[np.ndarray]()
    families = [family for _, family, _ in statistics.labels]
    for count in (_FIRST_SURVEYS, _FEWEST_SURVEYS, most) if hurried else (most,):
        surveys += [next(endless) for _ in range(count - len(surveys))]
        values = statistics.of(np.array([model.plots.presence == 1, *surveys]))
        trials = [
            compare(label, float(row[0]), row[1:], _FALSE_ALARMS[label[1]] / families.count(label[1]))
            for label, row in zip(statistics.labels, values, strict=True)
        ]
        if all(trial.is_clear for trial in trials):
            break
    checks = [trial.check for trial in trials] + spread_check(model, draws)
    failed = [check for check in checks if not check.fits]
    remedies = [_REMEDIES[kind] for kind in dict.fromkeys(map(_kind, failed))]
    return Fit(
        checks,
        list(map(_in_words, failed)),
        [" ".join(remedy) for remedy in remedies],
        plain_remedies=[plain for plain, _ in remedies],
        skipped=[why for family, why in _SKIPPED.items() if family not in families],
    )


def simulated_surveys(
    rng: np.random.Generator, model: "MapModel", thetas: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield endless surveys, as presence by row of the plots, taking each of `thetas` in turn.

    They are distributed as those of `simulate_presence`, and are much quicker where dates are many.
    """
    plots = model.plots
    order, looks = np.argsort(plots.points[:, 0]), np.zeros(len(plots.years), LOOK)
    (looks["x"], looks["y"]), looks["time"] = plots.points[order].T, plots.years[order]
    looks["radius"] = plots.radius
    keys, last, slack = looks["x"].copy(), float(plots.years.max()), plots.radius + 1.0
    while True:
        for theta in thetas:
            z, places, years = draw_sources(rng, model, theta)
            sources, reached = np.column_stack([places[:, 0], places, years]), np.zeros(len(looks), bool)
            mark_reached(sources, theta[NU], last, slack, looks, keys, order, reached)
            chance = model.effects.detections(theta[None], z)[0][model.nearest.road]
            yield reached & (rng.random(len(looks)) < chance) & (plots.presence != UNSAMPLED)


class Statistics:
    """These are the statistics of a survey of one map. A look belongs to its nearest road."""

    def __init__(self, model: "MapModel") -> None:
        plots, seen = model.plots, np.flatnonzero(model.plots.presence != UNSAMPLED)
        self._subsets = list(_subsets(model, seen))
        plot = np.unique(plots.names, return_inverse=True)[1]
        in_turn = seen[np.lexsort((plots.years[seen], plot[seen]))]
        again = np.diff(plot[in_turn]) == 0
        self._before, self._after = in_turn[:-1][again], in_turn[1:][again]
        self._last = np.setdiff1d(seen, self._before)
        self._neighbours = _neighbours(plots.points[self._last])
        self.labels = [label for label, _ in self._subsets]
        self.labels += [("agreement (%)", "agreement", scope) for scope in self._neighbours]
        if again.any():
            self.labels += [(name, "change", "revisits") for name in ("gains", "losses")]

    def of(self, found: np.ndarray) -> list[np.ndarray]:
        """Work out each statistic of (survey, row) presences, by survey.

        Agreement is Moran's (1950) I, in per cent, of each plot's last look less its mean over the surveys.
        """
        values = [found[:, rows].sum(axis=1) for _, rows in self._subsets]
        last = np.ascontiguousarray(found[:, self._last].T, np.float32)
        residuals = last - last.mean(axis=1, keepdims=True)
        squares = np.maximum(np.einsum("ps,ps->s", residuals, residuals), 1e-9)
        for near in self._neighbours.values():
            products = [np.einsum("ps,ps->s", residuals, residuals[other]) for other in near.T]
            values.append(100 * np.mean(products, axis=0, dtype=float) / squares)
        if len(self._before):
            before, after = found[:, self._before], found[:, self._after]
            values += [(after & ~before).sum(axis=1), (before & ~after).sum(axis=1)]
        return values


def _neighbours(points: np.ndarray) -> dict[str, np.ndarray]:
    """Give each point's neighbours as (point, rank), at each scale for which there are points enough."""
    scales = {scope: ranks for scope, ranks in _NEIGHBOURS.items() if 2 * ranks.stop <= len(points)}
    if not scales:
        return {}
    near = KDTree(points).query(points, max(ranks.stop for ranks in scales.values()))[1]
    # Where plots share a place, one may not come first among its own neighbours.
    near = np.take_along_axis(near, np.argsort(near != np.arange(len(near))[:, None], kind="stable"), 1)
    return {scope: near[:, ranks] for scope, ranks in scales.items()}


def _subsets(model: "MapModel", seen: np.ndarray) -> Iterator[tuple[_Label, np.ndarray]]:
    """Yield the label of each count of presences, and the rows that it is of."""
    network, road = model.network, model.nearest.road[seen]
    for family, values, wording in (
        ("distance", model.nearest.distance[seen], "{} m from a road"),
        ("age", np.maximum(model.plots.years[seen] - network.built[road], 0), "roads aged {}"),
    ):
        whole = np.rint(values).astype(np.int64)
        cuts = np.quantile(whole, np.arange(1, _CLASSES) / _CLASSES) if len(whole) else []
        classes = np.searchsorted(cuts, whole)
        for one in np.unique(classes) if len(set(classes)) > 1 else ():
            inside = whole[classes == one]
            span = " to ".join(dict.fromkeys(f"{end:,}" for end in (inside.min(), inside.max())))
            yield ("presences", family, wording.format(span)), seen[classes == one]
    groups = network.group_index[road]
    for group in np.unique(groups):
        scope = f"group {network.groups[group]}" if len(network.groups) > 1 else "all plots"
        yield ("presences", "group", scope), seen[groups == group]


def _kind(check: Check) -> str:
    if check.family != "agreement":
        return check.family
    return "clumped" if check.observed > check.expected else "patchy"


def _in_words(check: Check) -> str:
    figures = f"{check.observed:.4g}, where it expects {check.expected:.4g}"
    is_over = check.observed > check.expected
    if check.family == "spread":
        return f"the spread rates average {check.observed:.3g} m/yr, but nu is {check.expected:.3g}"
    if check.family == "agreement":
        amount = f"{check.observed:.0f}% against {check.expected:.0f}%"
        return f"a plot agrees with {check.scope} {'more' if is_over else 'less'} than it expects ({amount})"
    place = {"distance": "", "age": "beside ", "group": "in ", "change": "at "}[check.family]
    return f"too {'many' if is_over else 'few'} {check.statistic} {place}{check.scope} ({figures})"
