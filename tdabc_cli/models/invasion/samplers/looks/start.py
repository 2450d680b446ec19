"""Find a spread rate at which the data can be matched, and build first states that match them."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.priors import FIXED
from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.effects import OFF
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.target import prior_draws
from tdabc_cli.models.invasion.samplers.looks.points import reach_just_in_time
from tdabc_cli.models.invasion.samplers.looks.state import BARRED, IGNORED, MOVE_NAMES, State
from tdabc_cli.models.invasion.samplers.looks.workshop import Workshop
from tdabc_cli.wording import counted

_SEARCH_STEP = 0.1  # in log nu
_PATIENCE, _LESS_PATIENCE = 12, 3  # steps without progress: as a rule, and once the pairs are many
_MANY_PAIRS = 500_000
_ALLOW_MISSES = "Correct the data, or allow for missed detections with a prior in priors.detection."


def feasible_nu(shop: Workshop) -> float:
    """Return a low spread rate that the prior allows, and at which every presence can be explained.

    If the search finds none, InputError names a presence that stands in the way.
    """
    design, prior = shop.design, shop.roads.target.priors[NU]
    if len(design.known_misses) and not shop.roads.can_miss:
        raise InputError(
            f"The species was not found in {design.names[design.known_misses[0]]}, where it had been found "
            f"by then ({counted(len(design.known_misses), 'such look')} in all). Patches never die back in "
            f"this model. {_ALLOW_MISSES}"
        )
    blocked: dict[float, np.ndarray] = {}

    def count_at(nu: float) -> int:
        nu = float(min(max(nu, prior["low"]), prior["high"]))
        if nu not in blocked:
            blocked[nu] = shop.blocked(_blank_state(shop, nu))
        return len(blocked[nu])

    def best() -> float:
        return min(blocked, key=lambda nu: len(blocked[nu]))

    lowest = min(max(1.01 * design.least_nu, prior["low"]), prior["high"])
    for direction in (1, -1):
        nu, idle, fewest = lowest, 0, count_at(lowest)
        while len(blocked[best()]) and idle < _PATIENCE:
            nu *= math.exp(direction * _SEARCH_STEP * (1 + idle / 4))
            idle, fewest = (0, count_at(nu)) if count_at(nu) < fewest else (idle + 1, fewest)
            if idle >= _LESS_PATIENCE and len(shop.near(min(nu, prior["high"])).pairs) > _MANY_PAIRS:
                break
    for step in (_SEARCH_STEP / 5, _SEARCH_STEP / 25, _SEARCH_STEP / 125):
        for nu in best() * np.exp(step * np.arange(-10, 11)):
            if len(blocked[best()]):
                count_at(nu)
    if len(stuck := blocked[best()]):
        why = "" if shop.roads.can_miss else " without also reaching a look that found nothing"
        remedy = "Correct the data, or widen priors.nu." if shop.roads.can_miss else _ALLOW_MISSES
        raise InputError(
            f"An introduction cannot reach {design.names[design.source[stuck[0]]]}{why}. No spread rate that "
            f"priors.nu allows explains every presence: the best, {best():.3g} m/yr, leaves {len(stuck):,} "
            f"unexplained. {remedy}"
        )
    return best()


def first_state(rng: Generator, shop: Workshop, low_nu: float) -> State:
    """Draw a state that matches the data, with nu a little above `low_nu` and small, late patches."""
    roads, priors = shop.roads, shop.roads.target.priors
    state = _blank_state(shop, low_nu)
    theta, groups = state.theta, len(roads.group_starts) - 1
    theta[:] = prior_draws(rng, roads.target, 1)[0]

    def prefer(index: int, low: float, high: float) -> None:
        theta[index] = np.clip(np.clip(theta[index], low, high), priors["low"][index], priors["high"][index])

    steepest = 2 / max(-shop.design.pieces["built"].min(initial=0), 1)
    prefer(TREND, -steepest, steepest)
    prefer(DETECTION, 0.5, 0.99)
    for index in range(RATES + groups, len(theta)):
        prefer(index, 0.2 if index == roads.effects.road_sd else -0.5, 0.5)
    if priors["kind"][SIGMA2] != FIXED and roads.target.spread_squares > 0:
        prefer(SIGMA2, *[roads.target.spread_squares / roads.target.spread_count] * 2)
    if roads.effects.road_sd != OFF:
        state.z[:] = rng.standard_normal(len(state.z))

    rise = rng.random() * shop.design.widest_step
    for shrunk in (rise, rise / 4, rise / 16, 0.0):
        prefer(NU, *[low_nu * math.exp(shrunk)] * 2)
        if not len(shop.blocked(state)):
            break
    setting, presences = shop.prepared(state), shop.design.presences
    reach_just_in_time(setting.table, state.labels, presences, setting.work)
    absences = state.labels[presences:]
    absences[absences != BARRED] = IGNORED

    areas = shop.prepared(state).table.roads
    founders = np.flatnonzero(state.labels == np.arange(len(state.labels)))
    teams = np.bincount(roads.effects.group[shop.design.looks["road"][founders]], minlength=groups)
    exposure = np.bincount(roads.effects.group, areas["void"], groups) + teams * theta[NU] / steepest**2
    for g in np.flatnonzero(exposure).tolist():
        prefer(RATES + g, *[(teams[g] + 1) / exposure[g] * math.exp(rng.normal() / 2)] * 2)
    prefer(RATE_MEAN, *[float(np.median(theta[RATES : RATES + groups]))] * 2)
    state.proposals["centre"][:2] = math.log(theta[NU]), theta[TREND]
    return state


def _blank_state(shop: Workshop, nu: float) -> State:
    """Make a state in which each presence is its own team, and no absence is barred that need not be."""
    roads, design = shop.roads, shop.design
    theta = np.ones(len(roads.scales))
    theta[NU], theta[TREND] = nu, 0.0
    labels = np.arange(len(design.looks), dtype=np.int32)
    labels[design.presences :] = IGNORED if roads.can_miss else BARRED
    steps = np.concatenate([[0.1, 0.02], np.full(len(roads.group_starts) - 1 + len(roads.steps), 0.3)])
    proposals, tally = new_proposals(np.zeros(len(steps)), steps), np.zeros((len(MOVE_NAMES), 2), np.int64)
    return State(theta, np.zeros(len(roads.members)), labels, proposals, tally)
