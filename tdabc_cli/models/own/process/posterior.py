"""A user's model and data are held as arrays, from which compiled code finds the ABC posterior's terms."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel, routine
from tdabc_cli.engine.priors import PRIOR, draw_prior, prior_record
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.forward import Site, distance_between, simulate, summarize
from tdabc_cli.models.own.program.calling import address_of, call
from tdabc_cli.models.own.program.compiler import Functions, Program, program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.store.record import variable_of

SHARED = -1  # the group of a parameter that every site has
# One element of theta: where the user's functions find it, and which of them may read it.
ELEMENT = np.dtype(
    [
        ("column", "i8"),
        ("group", "i8"),
        ("in_count", "?"),
        ("in_density", "?"),
        ("in_simulator", "?"),  # or in the likelihood, if there is one
        ("in_extra", "?"),
    ],
    align=True,
)


class Target(NamedTuple):
    """This holds all that defines the ABC posterior, in a form that compiled code can take."""

    functions: Functions
    priors: np.ndarray  # of PRIOR, for each element of theta
    elements: np.ndarray  # of ELEMENT
    groups: np.ndarray  # by site
    covariates: np.ndarray  # (site, covariate)
    observed: np.ndarray  # (site, column)
    summaries: np.ndarray  # (site, element), of the observed data
    summary_sizes: np.ndarray  # by site
    extra: np.ndarray  # (row, column)
    is_gaussian: bool
    tolerance: float
    derived: int  # how many figures


class Scratch(NamedTuple):
    """These arrays are room to work in. Only `thetas` must be filled first, by `expand_theta`."""

    thetas: np.ndarray  # (group, parameter), and a last row for the extra data
    data: np.ndarray
    summary: np.ndarray
    derived: np.ndarray


def target_of(model: OwnModel) -> Target:
    """Compile the model's functions if need be, and summarize its observed data."""
    program, sites = program_of(model.file), model.sites
    priors = [prior_record(s.prior, s.support.low, s.support.high) for s in model.parameters.values()]
    target = Target(
        functions=program.functions,
        priors=np.array(priors, PRIOR),
        elements=_elements(model, program),
        groups=np.array(sites.group_index, np.int64),
        covariates=np.array(sites.covariates, float, order="C"),
        observed=np.array(sites.observed, float, order="C"),
        summaries=np.empty((len(sites.names), 0)),
        summary_sizes=np.zeros(len(sites.names), np.int64),
        extra=np.array(model.extra, float, order="C"),
        is_gaussian=model.abc.kernel == "gaussian" and not model.file.has_likelihood,
        tolerance=float(model.abc.tolerance),
        derived=len(model.file.derived or ()),
    )
    with explaining(model, np.ones(len(priors))):
        _summarize_observed(target)  # for the sizes
        target = target._replace(summaries=np.empty((len(sites.names), target.summary_sizes.max())))
        _summarize_observed(target)
    return target


def scratch_for(target: Target) -> Scratch:
    """Allocate the working arrays for one thread."""
    thetas = np.full((target.groups.max() + 2, target.elements["column"].max() + 1), math.nan)
    sizes = target.observed.shape[1], target.summaries.shape[1] + 1, target.derived
    return Scratch(thetas, *map(np.empty, sizes))


def _elements(model: OwnModel, program: Program) -> np.ndarray:
    reads, columns = program.reads, list(model.file.parameters)
    groups = {f"[{group}]": index for index, group in enumerate(model.sites.groups)}
    readers = (
        reads["mean_count"] | reads["log_count_probability"],
        reads["log_point_density"],
        reads["log_likelihood" if model.file.has_likelihood else "simulate"],
        reads["extra_log_likelihood"],
    )
    rows = []
    for name in model.priors:
        variable = variable_of(name)
        group = groups.get(name.removeprefix(variable), SHARED)
        rows.append((columns.index(variable), group, *(variable in read for read in readers)))
    return np.array(rows, ELEMENT)


@kernel
def _summarize_observed(target: Target) -> None:
    for s in range(len(target.groups)):
        site = Site(target.functions, 0, address_of(target.covariates, s))
        target.summary_sizes[s] = summarize(site, target.observed[s], target.summaries[s])


@inline
def site_at(target: Target, thetas: np.ndarray, s: int) -> Site:
    """Return the model at site s, which reads its group's row of `thetas` in place."""
    return Site(target.functions, address_of(thetas, target.groups[s]), address_of(target.covariates, s))


@inline
def set_element(thetas: np.ndarray, column: int, group: int, value: float) -> None:
    """Write one element of theta into its group's row of `thetas`, or into every row if it is shared."""
    if group != SHARED:
        thetas[group, column] = value
        return
    for row in range(len(thetas)):
        thetas[row, column] = value


@routine
def expand_theta(elements: np.ndarray, theta: np.ndarray, thetas: np.ndarray) -> None:
    """Lay the vector theta out in `thetas`, as (group, parameter), for the user's functions."""
    for i in range(len(elements)):
        set_element(thetas, elements[i].column, elements[i].group, theta[i])


@kernel
def draw_theta(rng: Generator, priors: np.ndarray, theta: np.ndarray) -> None:
    """Fill `theta` with a draw from the priors."""
    for i in range(len(priors)):
        theta[i] = draw_prior(rng, priors[i])


@inline
def simulated_distance(
    rng: Generator, target: Target, scratch: Scratch, s: int, site: Site, points: np.ndarray
) -> float:
    """Simulate site s from `points`, and return its summary's distance from the observed one."""
    simulate(rng, site, points, target.observed[s], scratch.data)
    return data_distance(target, scratch, s, site)


@inline
def data_distance(target: Target, scratch: Scratch, s: int, site: Site) -> float:
    """Return the distance of the summary of `scratch.data` from the one observed at site s."""
    size = summarize(site, scratch.data, scratch.summary)
    return distance_between(target.summaries[s, : target.summary_sizes[s]], scratch.summary[:size])


@inline
def add_figures(site: Site, points: np.ndarray, derived: np.ndarray, figures: np.ndarray) -> None:
    """Add a site's number of points, and then its derived figures, to the sums in `figures`."""
    figures[0] += len(points)
    if len(derived):
        call(site.functions.derived, (points, site.theta, site.covariates, derived))
        for i in range(len(derived)):
            figures[1 + i] += derived[i]


@inline
def log_kernel(target: Target, distance: float) -> float:
    """Return the log of the ABC kernel, Gaussian or uniform, scaled to be 0 at distance 0."""
    if target.is_gaussian:
        return -0.5 * (distance / target.tolerance) ** 2
    return 0.0 if distance <= target.tolerance else -math.inf


@inline
def extra_log_likelihood(target: Target, thetas: np.ndarray) -> float:
    """Return the log likelihood of all the extra data, given the shared parameters."""
    theta, total = address_of(thetas, len(thetas) - 1), 0.0
    for row in range(len(target.extra)):
        total += call(target.functions.extra_log_likelihood, (address_of(target.extra, row), theta))
    return total
