"""The probability of invasion at each cell is found by integration, not by counting realisations.

For fixed rates it is 1 − exp(−λ × exposure). Exposure is costly and depends on ν and the trend, so
posterior draws that are alike in those share one field. Each draw keeps its own λ, adjusted so that the
expected total area of its discs is what its own ν and trend give. Where years built are uncertain, each
field has its own, and together they cover every span evenly, as in a Latin hypercube (McKay et al. 1979).
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tdabc_cli.models.scenario import Clock, Scenario
from tdabc_cli.projection.arrivals import steps
from tdabc_cli.projection.exposure import exposure
from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.introductions import Network

_BINS = 16
_TREND_BINS = 4
_DATINGS = 32
_TIME_STEPS = 200
_TABLE_SIZE = 1000


def probability_maps(
    network: Network,
    scenario: Scenario,
    years: Sequence[int],
    grid: Grid,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    arrivals: Mapping[int, float] | None = None,
) -> np.ndarray:
    """Return the chance that each cell's centre is invaded, as (year, row, column), habitat or not.

    `arrivals` has the factor on λ from each year on.
    """
    cases, changes = _cases(network, scenario), steps(arrivals or {})
    total = sum(len(draws) for _, draws in cases)
    maps = np.zeros((len(years), grid.rows, grid.columns), np.float32)
    on_progress(0, len(years) * len(cases))
    for band, year in enumerate(years):
        for done, (dated, draws) in enumerate(cases, start=1):
            maps[band] += len(draws) / total * _probability(dated, scenario, draws, changes, year, grid)
            on_progress(band * len(cases) + done, len(years) * len(cases))
    return np.minimum(maps, 1, out=maps)


def _cases(network: Network, scenario: Scenario) -> list[tuple[Network, np.ndarray]]:
    """Pair each set of alike draws with roads whose years are settled."""
    bins = _alike_draws(scenario)
    if not np.any(network.roads.leeway):
        return [(network, draws) for draws in bins]
    bins *= max(_DATINGS // len(bins), 1)
    strata = np.tile((np.arange(len(bins)) + 0.5) / len(bins), (network.roads.feature.max() + 1, 1))
    quantiles = np.random.default_rng(0).permuted(strata, axis=1).T  # a quadrature rule, so never reseeded
    return [(network.dated(some), draws) for some, draws in zip(quantiles, bins, strict=True)]


def _alike_draws(scenario: Scenario) -> list[np.ndarray]:
    trend_bins = _TREND_BINS if np.ptp(scenario.trend) else 1
    nu_bins = _BINS // trend_bins if np.ptp(scenario.nu) else 1
    by_nu = np.array_split(np.argsort(scenario.nu), nu_bins)
    bins = [
        part
        for draws in by_nu
        for part in np.array_split(draws[np.argsort(scenario.trend[draws])], trend_bins)
    ]
    return [draws for draws in bins if len(draws)]


def _probability(
    network: Network,
    scenario: Scenario,
    draws: np.ndarray,
    changes: Sequence[tuple[float, float]],
    year: int,
    grid: Grid,
) -> np.ndarray:
    """Average the map over similar draws. Given ν and the trend, groups' rates count as independent."""
    nu = float(scenario.nu[draws].mean())
    clock = Clock(float(scenario.trend[draws].mean()), scenario.survey_year)
    invaded = np.zeros(grid.rows * grid.columns)
    # Exposure is linear in the rate, so each change in it acts as roads that open in that year.
    terms = [(network.built_in(np.maximum(network.roads.built, start)), step) for start, step in changes]
    clocks = [*map(scenario.clock, draws), clock]
    for lines, rates in _lines_and_their_rates(network, scenario.rates[draws]):
        field = np.ravel(sum(step * exposure(opened, lines, nu, clock, year, grid) for opened, step in terms))
        reached = np.flatnonzero(field > 0)
        if len(reached):
            *own, shared = _age_moment(network, lines, changes, year, clocks)
            adjustment = (scenario.nu[draws] / nu) ** 2 * (np.array(own) / shared if shared > 0 else 1)
            chance = _mean_chance((rates * adjustment[:, None]).ravel(), field[reached])
            invaded[reached] += (1 - invaded[reached]) * chance
    return invaded.reshape(grid.rows, grid.columns)


def _lines_and_their_rates(network: Network, rates: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """List the sets of lines that share a rate, each with its equally likely values as (draw, value)."""
    groups = network.roads.group_index
    if groups is None:
        return [(np.arange(len(network.start)), rates)]
    return [(np.flatnonzero(groups == group), rates[:, [group]]) for group in np.unique(groups)]


def _age_moment(
    network: Network,
    lines: np.ndarray,
    changes: Sequence[tuple[float, float]],
    year: int,
    clocks: Sequence[Clock],
) -> np.ndarray:
    """Return, by clock, the expected sum of the introductions' squared ages, for each unit of λ."""
    built = network.roads.built[lines]
    opened, times = np.histogram(built, _TIME_STEPS, (built.min(), year), weights=network.length[lines])
    middles = (times[:-1] + times[1:]) / 2
    factor = sum(step * (middles >= start) for start, step in changes)
    weight = np.cumsum(opened) * factor * (year - middles) ** 2
    return np.array([weight @ np.diff(clock.reading(times)) for clock in clocks])


def _mean_chance(rates: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Return the mean of 1 − exp(−rate × exposure) over the rates, for each exposure."""
    if len(rates) == 1:
        return -np.expm1(-rates[0] * exposures)
    nodes = np.geomspace(exposures.min(), exposures.max(), _TABLE_SIZE)
    return np.interp(exposures, nodes, [-np.expm1(-rates * node).mean() for node in nodes])
