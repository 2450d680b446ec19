"""A chain's figures are those of any draws, and those that its model adds."""

import difflib
from collections.abc import Sequence
from functools import partial
from itertools import islice

from tdabc_cli.diagnostics.fit import Fit
from tdabc_cli.diagnostics.mixing import mean_ess
from tdabc_cli.errors import InputError
from tdabc_cli.figures.marginals import Marginal, draw_marginals
from tdabc_cli.figures.specs import MOST_PANELS, FigureSpec, ThinnedDraws, lowest, paged, selection_note
from tdabc_cli.figures.traces import draw_traces
from tdabc_cli.models.density import has_density, prior_density
from tdabc_cli.models.interface import Model
from tdabc_cli.reading.names import name_key
from tdabc_cli.store.chain import Chain
from tdabc_cli.store.latent import LatentPoints

TRACES_A_PAGE = 10

DEFAULT_SITES = 3
_BRIEF_PANELS = 12
_NO_SNAPSHOTS = "The chain holds no snapshots of the introductions; sampler.method: birth_death takes them."


def chain_figures(
    chain: Chain, by_site: list[FigureSpec], fit: Fit | None, brief: bool = False
) -> list[FigureSpec]:
    """List a chain's figures in reading order. A `brief` list, for the report, has fewer panels."""
    thinned, model = ThinnedDraws.of(chain), chain.model
    return [
        *(model.data_figures() if model else []),
        *(model.posterior_figures(thinned, _BRIEF_PANELS if brief else MOST_PANELS) if model else []),
        *marginal_figures(thinned),
        *by_site,
        *(model.fit_figures(fit) if model and fit else []),
        *trace_figures(thinned, TRACES_A_PAGE if brief else MOST_PANELS),
    ]


def marginal_figures(thinned: ThinnedDraws) -> list[FigureSpec]:
    """List the pages of marginal densities, for the parameters that have no figure of their own."""
    model = thinned.model
    names = [name for name in thinned.draws if not (model and model.parameters[name].has_own_figure)]
    caption = (
        "The higher the curve, the more plausible the value. Above each are its median and 95% interval. "
        "A dashed line is the prior, or what was assumed before the survey."
    )
    selection = selection_note(MOST_PANELS, len(names), "parameters", "the first")
    shown = []
    for name, (quantity, draws) in zip(names, thinned.described(names[:MOST_PANELS]), strict=False):
        scalar = model.parameters[name] if model else None
        prior = partial(prior_density, scalar) if scalar and has_density(scalar) else None
        shown.append(Marginal(quantity, draws, thinned.interval(name), prior))
    return paged("marginals", "Plausible values", caption, shown, 12, draw_marginals, selection)


def trace_figures(thinned: ThinnedDraws, most: int = MOST_PANELS) -> list[FigureSpec]:
    """List the pages of traces, for the `most` parameters with the fewest effective draws."""
    names = lowest(list(thinned.draws), most, lambda name: mean_ess(thinned.draws[name]))
    caption = (
        "The sampler's chains. When they have converged, their paths overlap with no drift (left) and "
        "their ranks are level (right)."
    )
    rule = "those with the fewest effective draws"
    selection = selection_note(most, len(thinned.draws), "parameters", rule)
    draw = partial(draw_traces, step=thinned.step)
    shown = thinned.described(names)
    return paged("traces", "Traces and ranks", caption, shown, TRACES_A_PAGE, draw, selection)


def latent_figures(chain: Chain, wanted: Sequence[str] = ()) -> tuple[list[FigureSpec], list[str]]:
    """List the figures of the wanted sites' latent points, or else of a few informative sites.

    `wanted` holds GROUP/SITE labels, and one that cannot be drawn is an `InputError`. The second result has
    a notice if a model's chain has nothing to draw.
    """
    if (model := chain.model) is None:
        if wanted:
            raise InputError(f"--road needs a chain from `tdabc run`, and {chain.path} holds only draws.")
        return [], []
    labels = model.sites.labels
    chosen, latent = find_labels(labels, wanted), LatentPoints(chain)
    if not latent:
        if wanted:
            raise InputError(f"--road cannot be drawn. {_NO_SNAPSHOTS}")
        return [], [f"No introductions are drawn. {_NO_SNAPSHOTS}"]
    if faults := [
        f"--road: '{labels[i]}' {why}. Choose another."
        for i in chosen
        if (why := _obstacle(model, latent, i))
    ]:
        raise InputError(*faults)
    if not wanted:
        chosen = list(islice(filter(latent.is_listed, model.telling_sites(latent)), DEFAULT_SITES))
    if not chosen:
        return [], [f"No introductions are drawn: each {model.site_noun} is empty, or has too many to store."]
    return [model.site_figure(latent, site) for site in chosen], []


def find_labels(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the indices of the wanted labels. Names may hold slashes, so one label can mean two sites."""
    keys = [name_key(label) for label in labels] if wanted else []
    found = {text: [i for i, key in enumerate(keys) if key == name_key(text)] for text in wanted}
    if unknown := [text for text, matches in found.items() if not matches]:
        raise InputError(*(_unknown(text, labels) for text in unknown))
    return list(dict.fromkeys(index for matches in found.values() for index in matches))


def _unknown(text: str, labels: Sequence[str]) -> str:
    lacking_group = [label for label in labels if name_key(label).endswith("/" + name_key(text))]
    near = lacking_group or difflib.get_close_matches(text, labels, 1)
    hint = f"Did you mean '{near[0]}'?" if near else f"Name one as in '{labels[0]}'."
    return f"--road: there is no '{text}' in the chain's data. {hint}"


def _obstacle(model: Model, latent: LatentPoints, site: int) -> str | None:
    crowded = None if latent.is_listed(site) else "has too many introductions for the chain to store"
    return model.why_undrawable(site) or crowded
