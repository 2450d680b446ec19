"""Many tests of convergence give one verdict, which allows for their number."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tdabc_cli.diagnostics.geweke import METHODS, Windows, geweke
from tdabc_cli.diagnostics.mixing import rhat_and_ess
from tdabc_cli.store.chain import Chain
from tdabc_cli.wording import first_few

RHAT_LIMIT = 1.01
ESS_PER_CHAIN = 100
_FALSE_ALARMS = 0.004  # over all the Geweke tests, and again over all the R-hats
_DEFAULT_WINDOWS = Windows()
_APART = 1.1  # an R-hat above which chains may be in different places
_LONG_CHAIN, _MOST_FACTOR = 2_000, 20  # past these draws, a run that needs to grow more is not merely short
_SCREENING_DRAWS, _MOST_DRAWS = 12_000, 1_000_000


@dataclass(frozen=True)
class ParameterDiagnostics:
    """These are one parameter's R-hat, effective sample sizes and Geweke scores."""

    rhat: float
    ess_bulk: float
    ess_tail: float
    geweke: dict[str, list[tuple[float, float]]]  # by method: each chain's z and its degrees of freedom
    stuck: bool  # some chain is constant, or not finite
    strays: tuple[int, ...] = ()  # the chains, from 1, that keep clear of where most of the draws lie

    def z(self, method: str) -> list[float]:
        """Return each chain's Geweke z by that method."""
        return [z for z, _ in self.geweke[method]]

    def p(self, method: str) -> list[float]:
        """Return each chain's two-sided normal p-value for Geweke's z."""
        return list(map(_normal_p, self.z(method)))


@dataclass(frozen=True)
class Diagnosis:
    """A diagnosis holds every parameter's diagnostics, a phrase for each problem, and what to do next."""

    parameters: dict[str, ParameterDiagnostics]
    problems: list[str]
    patience: str | None  # how to run for longer; None if that would not help
    last_resort: str = "Check the priors against the data, or try another sampler.method."
    shortfalls: list[float] | None = None  # by chain, of log posterior density; None if not audited

    @property
    def advice(self) -> str:
        """Say what to do about the problems."""
        if self.patience is None:
            return f"A longer run is unlikely to help. {self.last_resort}"
        return f"{self.patience} If that is not enough: {self.last_resort[0].lower()}{self.last_resort[1:]}"

    @property
    def converged(self) -> bool:
        """Say whether no test found a problem."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """Put the outcome in words, with the advice if there are problems."""
        if self.converged:
            audit = "" if self.shortfalls is None else " The likelihood shows no far better fit."
            return f"Converged: the chains agree, none drifts, and there are enough effective draws.{audit}"
        return f"Not converged: {'; '.join(self.problems)}. {self.advice}"


def screen_draws(names: Sequence[str], every: Callable[[str, int], np.ndarray], total: int) -> Diagnosis:
    """Diagnose thinned draws, for a quick verdict in bounded memory.

    `every(name, step)` gives every step-th draw as (chain, draw), and `total` counts one parameter's draws
    over all chains. Chains that pass when heavily thinned need no closer look, and most do.
    """
    for step in dict.fromkeys(math.ceil(total / most) for most in (_SCREENING_DRAWS, _MOST_DRAWS)):
        diagnosis = diagnose_draws((name, every(name, step)) for name in names)
        if diagnosis.converged:
            break
    return diagnosis


def diagnose_draws(
    draws: Iterable[tuple[str, np.ndarray]], windows: Windows = _DEFAULT_WINDOWS, method: str = "spectral"
) -> Diagnosis:
    """Test every parameter for movement, R-hat, drift and effective sample size.

    `draws` yields a name with its (chain, draw) array, one at a time to bound memory. `windows` and
    `method` are those of Geweke's test.
    """
    parameters, length = {}, 0
    for name, values in draws:
        parameters[name], length = _measure(values, windows), values.shape[1]
    count = len(parameters)
    stuck = [name for name, found in parameters.items() if found.stuck]
    moving = {name: found for name, found in parameters.items() if not found.stuck}
    apart = [name for name, found in moving.items() if _disagree(found, count)]
    # The taper understates the variance of a slow chain, so the spectral test must second it.
    drifting = [
        name
        for name, found in moving.items()
        if all(_drifts(found.geweke[by], count) for by in {method, "spectral"})
    ]
    short = [name for name, found in moving.items() if not _shortfall(found) <= 1]
    problems = [
        f"{problem} {first_few(names, 4)}"
        for problem, names in (
            ("a chain is constant or not finite in", stuck),
            ("R-hat is too high for", apart),
            ("Geweke's test finds a drift in", drifting),
            (f"there are under {ESS_PER_CHAIN} effective draws a chain for", short),
        )
        if names
    ]
    for name in [name for name in apart if moving[name].strays][:1]:
        strays = moving[name].strays
        who = ("chain {} keeps" if len(strays) == 1 else "chains {} keep").format(first_few(strays))
        problems.append(f"{who} apart from the others in {name}")
    patience = None if stuck else _patience(bool(drifting), [moving[name] for name in short], length)
    return Diagnosis(parameters, problems, patience)


def meets_target(chain: Chain, target_ess: int) -> bool:
    """Say whether every parameter has that bulk and tail ESS, and an R-hat under the limit."""
    step = chain.step_for(max(_MOST_DRAWS, 4 * target_ess))  # bounds memory; thinning can only understate ESS
    measured = (rhat_and_ess(chain.values(name, step)) for name in chain.names)
    return chain.draws > 0 and all(rhat < RHAT_LIMIT and min(ess) >= target_ess for rhat, *ess in measured)


def _measure(draws: np.ndarray, windows: Windows) -> ParameterDiagnostics:
    with np.errstate(invalid="ignore"):
        scores = {method: [geweke(series, windows, method) for series in draws] for method in METHODS}
        stuck = draws.shape[1] > 1 and not (np.isfinite(draws).all() and (np.ptp(draws, axis=1) > 0).all())
        rhat, *ess = rhat_and_ess(draws)
        return ParameterDiagnostics(
            rhat, ess[0], ess[1], scores, stuck, _strays(draws) if rhat > _APART else ()
        )


def _strays(draws: np.ndarray) -> tuple[int, ...]:
    """Number the chains whose central 90% leaves out the median of all, if they are a minority."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=1)
    middle = np.median(draws)
    strays = np.flatnonzero((middle < low) | (middle > high)) + 1
    return tuple(strays.tolist()) if 2 * len(strays) < len(draws) else ()


def _chains(found: ParameterDiagnostics) -> int:
    return len(found.geweke[METHODS[0]])


def _shortfall(found: ParameterDiagnostics) -> float:
    """Return the ESS that is needed over the lesser of the bulk and tail ESS."""
    return ESS_PER_CHAIN * _chains(found) / min(found.ess_bulk, found.ess_tail)


def _disagree(found: ParameterDiagnostics, parameters: int) -> bool:
    """Say whether R-hat is above the limit, and above chance at this ESS among so many parameters."""
    if not found.rhat > RHAT_LIMIT:
        return False
    from scipy.special import chdtri  # slow to import, and most runs never get here

    halves = 2 * _chains(found)
    by_chance = chdtri(halves - 1, _FALSE_ALARMS / (2 * parameters)) / (halves - 1)
    return found.rhat**2 > 1 + by_chance * halves / max(found.ess_bulk, ESS_PER_CHAIN * halves / 2)


def _drifts(scores: list[tuple[float, float]], parameters: int) -> bool:
    """Say whether Geweke's test rejects, by Bonferroni's rule over chains and parameters.

    Student's t allows for standard errors that rest on few effective draws.
    """
    # A drift that the chains share may be too slight to show in any one.
    z_sum, freedom_sum = np.sum(scores, axis=0)
    scores = [*scores, (z_sum / math.sqrt(len(scores)), freedom_sum)]
    level = _FALSE_ALARMS / (len(scores) * parameters)
    if not any(_normal_p(z) < level for z, _ in scores):
        return False
    from scipy.special import stdtr

    return any(2 * stdtr(freedom, -abs(z)) < level for z, freedom in scores)


def _normal_p(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def _patience(drifting: bool, short: list[ParameterDiagnostics], length: int) -> str | None:
    """Say how much longer to run. An ESS near the number of chains says only that they are stuck."""
    if drifting and not short:
        return "Raise sampler.burn_in and sampler.iterations, and run again with --force."
    factor = max((math.ceil(2 * need) for need in map(_shortfall, short) if need > 0), default=2)
    if factor > _MOST_FACTOR and length >= _LONG_CHAIN:
        return None
    factor = min(factor, _MOST_FACTOR)
    return f"Make sampler.iterations at least {factor} times as large and run again with --resume."
