"""Small surveys drawn from the model by plain geometry, which shares no code with the sampler."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from tdabc_cli.config import Prior
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.interface import Scalar, Sites
from tdabc_cli.models.invasion.effects import RoadEffects
from tdabc_cli.models.invasion.parameters import InvasionPriors, scalars_of
from tdabc_cli.models.invasion.samplers.looks import design, state
from tdabc_cli.models.invasion.samplers.looks.landscape import Landscape
from tdabc_cli.models.invasion.samplers.looks.roads import roads_of
from tdabc_cli.models.invasion.samplers.looks.sampler import Looks
from tdabc_cli.models.invasion.samplers.looks.transects import Transects
from tdabc_cli.models.invasion.survey import Survey, Transect, Visits
from tdabc_cli.reading.numerals import POSITIVE
from tests.builders import prior

SITES = Sites(("a", "b"), ("1", "2", "3"), np.array([0, 0, 1]))
BUILT = np.array([-9.0, -6.0, -8.0])
TRAFFIC, LITTER = np.array([[-1.0], [0.3], [0.9]]), np.array([[1.0], [-1.0], [0.2]])
SPREAD_RATES = 2

# Three roads that meet, and discs of radius 0.5 about x, y, with a time and the nearest road.
STARTS, ENDS = np.array([[-12.0, 0], [0, -1], [3, 8]]), np.array([[14.0, 0], [-2, 14], [14, 3]])
PLOTS = np.array(
    [
        [2, 1, 0, 0],
        [2, 1, -3, 0],
        [5, 2.5, 0, 0],
        [-3, 3, -1, 1],
        [1, 6, 0, 1],
        [7, 6.2, 0, 2],
        [-4, -2, 0, 0],
    ]
)
# Rows of road, years before the survey, then two quadrats' positions and offsets. Road 0 has a repeat.
ROWS = np.array(
    [[0, 3, 0, 4, 0, 0], [0, 0, 0, 4, 0, 0], [0, 0, 0, 7, 0, 0], [1, 0, 0, 3, 0, 0], [2, 0, 0, 1, 3, 1]]
)
WIDTH = 0.5


@dataclass(frozen=True)
class World:
    is_map: bool
    is_rich: bool

    @functools.cached_property
    def parameters(self):
        plain = InvasionPriors(
            prior("lognormal", 1, 0.4), prior("gamma", 4, 250), {}, prior("inverse_gamma", 4, 1)
        )
        if not self.is_rich:
            return scalars_of(replace(plain, rate_by_group={"b": Prior.fixed(0.02)}), SITES.groups, True)
        rich = replace(
            plain,
            rate=prior("pooled", 5, 0.018, 0.4),
            detection=prior("beta", 5, 2),
            trend=prior("normal", 0.05, 0.1),
        )
        return scalars_of(rich, SITES.groups, True) | {
            "effect[traffic]": Scalar(prior("normal", 0.2, 0.5)),
            "detection_effect[litter]": Scalar(prior("normal", 0, 0.7)),
            "road_sd": Scalar(prior("gamma", 5, 7), POSITIVE),
            "detection_slope": Scalar(prior("normal", 0.5, 0.7)),
        }

    @functools.cached_property
    def looks(self):
        """Each look's x, y, time and road."""
        if self.is_map:
            return PLOTS
        road, lag = np.repeat(ROWS[:, :2], 2, axis=0).T
        return np.column_stack([ROWS[:, 2:4].ravel() + WIDTH / 2, ROWS[:, 4:].ravel(), -lag, road])

    def reached(self, nu, road, x, y, time):
        """Mark the looks that each introduction reaches, as (introduction, look)."""
        dx, dy = x[:, None] - self.looks[:, 0], y[:, None] - self.looks[:, 1]
        if self.is_map:
            distance = np.maximum(np.hypot(dx, dy) - 0.5, 0)
        else:
            distance = np.hypot(np.maximum(np.abs(dx) - WIDTH / 2, 0), dy)
            distance[road[:, None] != self.looks[:, 3]] = np.inf
        return time[:, None] + distance / nu <= self.looks[:, 2]

    def draw(self, rng, values):
        """Draw z, the introductions, what they reach, and which looks would overlook the species."""
        value = lambda name: values.get(name, 0.0)  # noqa: E731
        z, sd = rng.standard_normal(3) * self.is_rich, value("road_sd")
        rates = np.array([values[f"lambda[{g}]"] for g in "aab"])
        rates = rates * np.exp(value("effect[traffic]") * TRAFFIC[:, 0] + sd * z - sd**2 / 2)
        far = 10 + 9 * values["nu"]
        starts, ends = (
            (STARTS, ENDS) if self.is_map else (np.array([[-far, 0]] * 3), np.array([[far, 0]] * 3))
        )
        peak = np.maximum(np.exp(value("trend") * BUILT), 1)
        road = np.repeat(np.arange(3), rng.poisson(rates * peak * np.hypot(*(ends - starts).T) * -BUILT))
        time = BUILT[road] * rng.random(len(road))
        kept = rng.random(len(road)) * peak[road] < np.exp(value("trend") * time)
        road, time = road[kept], time[kept]
        x, y = (starts[road] + rng.random((len(road), 1)) * (ends - starts)[road]).T
        shift = value("detection_effect[litter]") * LITTER[:, 0] + value("detection_slope") * z
        missing = (1 - values["detection"]) / (1 - values["detection"] + values["detection"] * np.exp(shift))
        overlooks = rng.random(len(self.looks)) < missing[self.looks[:, 3].astype(int)]
        return z, (road, x, y, time), overlooks

    @functools.cache  # noqa: B019
    def sampler(self, pattern):
        present, columns = np.array(pattern), int(self.is_rich)
        designs = TRAFFIC[:, :columns].copy(), LITTER[:, :columns].copy()
        effects = RoadEffects.of(list(self.parameters), SITES.group_index, *designs)
        roads = roads_of(self.parameters, effects, np.arange(SPREAD_RATES))
        return Looks(self.parameters, self._design(present), roads, 0)

    def _design(self, present):
        if self.is_map:
            looks = np.zeros(len(PLOTS), design.LOOK)
            (looks["x"], looks["y"], looks["time"], looks["road"]), looks["radius"] = PLOTS.T, 0.5
            stretches = design.pieces_between(STARTS, ENDS, BUILT, np.arange(3))
            return Landscape(looks, present, (), stretches, 3, np.arange(len(looks)) % 3.0, 2000)
        road = ROWS[:, 0]
        visits = Visits(road, ROWS[:, 1] * 1.0, ROWS[:, 2:4] * 1.0, ROWS[:, 4:] * 1.0)
        ages, presence = -BUILT[road] - ROWS[:, 1], present.reshape(-1, 2).astype(np.int8)
        return Transects(Survey(*vars(SITES).values(), ages, presence, Transect((), WIDTH), None, visits))


def teams_of(reached):
    """Label each column of (introduction, look) by the first team with which it shares an introduction."""
    labels, common = np.full(reached.shape[1], state.BARRED, np.int32), {}
    for look in np.flatnonzero(reached.any(axis=0)):
        labels[look] = team = next((t for t, by in common.items() if (by & reached[:, look]).any()), look)
        common[team] = common.get(team, True) & reached[:, look]
    return labels


def draw_prior(rng, distribution, count):
    a, b, *_ = *distribution.args, 0, 0
    if distribution.is_fixed:
        return np.full(count, a)
    frozen = {
        "normal": lambda: stats.norm(a, b),
        "lognormal": lambda: stats.lognorm(b, scale=a),
        "gamma": lambda: stats.gamma(a, scale=1 / b),
        "pooled": lambda: stats.gamma(a, scale=1 / a),
        "beta": lambda: stats.beta(a, b),
        "inverse_gamma": lambda: stats.invgamma(a, scale=b),
    }
    return frozen[distribution.dist]().rvs(count, rng)


@dataclass
class Case:
    sampler: Looks
    state: state.State
    spread: np.ndarray
    introductions: tuple
    present: np.ndarray


@functools.cache
def cases(world, count):
    """Draw surveys with their true states, each of which is then an exact draw from its posterior."""
    rng, found = np.random.default_rng(1), []
    columns = {name: draw_prior(rng, scalar.prior, count) for name, scalar in world.parameters.items()}
    for group in SITES.groups:
        columns[f"lambda[{group}]"] *= columns["lambda_mean"]
    for theta in np.column_stack(list(columns.values())):
        values = dict(zip(columns, theta, strict=True))
        z, introductions, overlooks = world.draw(rng, values)
        reached = world.reached(values["nu"], *introductions)
        present = reached.any(axis=0) & ~overlooks
        sampler = world.sampler(tuple(present))
        source, presences = sampler.shop.design.source, sampler.shop.design.presences
        labels = np.where(overlooks[source], state.IGNORED, state.BARRED).astype(np.int32)
        labels[:presences] = teams_of(reached[:, source[:presences]])
        steps = np.array([0.3, 0.1, *[0.5] * (2 + len(sampler.shop.roads.steps))])
        tally = np.zeros((len(state.MOVE_NAMES), 2), np.int64)
        true = state.State(theta.copy(), z, labels, new_proposals(np.zeros(len(steps)), steps), tally)
        true.proposals["jump_rate"] = len(found) % 2
        spread = rng.normal(values["nu"], values["sigma2"] ** 0.5, SPREAD_RATES)
        found.append(Case(sampler, true, spread, introductions, present))
    return found
