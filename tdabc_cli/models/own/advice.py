"""A chain's last states show which sites hold it back. Reading them runs nothing of the model file."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.wording import counted, listed

if TYPE_CHECKING:
    from tdabc_cli.models.own.model import OwnModel
    from tdabc_cli.store.chain import Chain

_FEWEST_REFUSALS = 20
_LARGE_SHARE = 0.2  # of a parameter's steps that some site made impossible


def stuck_sites(model: OwnModel, chain: Chain) -> list[str]:
    """Name the sites whose points never changed, and those that refuse a parameter's steps, with remedies."""
    states = [state for state in chain.states if "refusals" in state]
    if not states:
        return []
    labels, notes = np.array(model.sites.labels), []
    sites = np.array([state["sites"] for state in states])
    frozen = labels[((sites["changes"] == 0) & (sites["count"] > 0)).any(axis=0)].tolist()
    if frozen:
        notes.append(
            f"In some chain the points never changed at {counted(len(frozen), 'site')}: {listed(frozen)}. "
            f"Unless the data fix them, add a move that keeps those data{_looser(model)}."
        )
    refusals = np.sum([state["refusals"] for state in states], axis=0)
    for name, by_site in zip(model.file.parameters, refusals, strict=True):
        least = max(_LARGE_SHARE * by_site.sum(), 2 * by_site.mean(), _FEWEST_REFUSALS)
        worst = [
            s for s in np.argsort(-by_site) if by_site[s] >= min(least, by_site.sum()) >= _FEWEST_REFUSALS
        ]
        if worst:
            notes.append(
                f"Of the steps of {name} that a site ruled out, {by_site[worst].sum() / by_site.sum():.0%} "
                f"stopped at {listed(labels[worst].tolist())}. Check those data. Choose coordinates in which "
                f"they do not pin {name}, or add a move that changes it with the points{_looser(model)}."
            )
    return notes


def general_advice(model: OwnModel) -> str:
    """Say what helps a model file to mix, whichever sites are slow."""
    if model.file.has_likelihood:
        return "Tighten any vague prior, or add a move that keeps a site's likelihood."
    return "Give the file a log_likelihood, add a move that keeps a site's data, or raise abc.tolerance."


def _looser(model: OwnModel) -> str:
    return "" if model.file.has_likelihood else ", or raise abc.tolerance"
