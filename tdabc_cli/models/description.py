"""A config in words, so that a user can see what was read."""

import json

from tdabc_cli.config import Config, Prior, SamplerSettings
from tdabc_cli.store.snapshots import snapshot_stride
from tdabc_cli.wording import counted

_FIXED_BYTES, _BYTES_A_SITE = 100_000, 200  # HDF5's own structures
_SLOTS_A_SITE = 16  # for latent points, in a typical checkpoint


def describe(config: Config) -> list[str]:
    """Say what was read, and how it will be sampled, in labelled lines."""
    facts = config.model.facts() | {"Sampler": _sampler(config.sampler, config.model.has_choice_of_moves)}
    return [f"{label + ':':<10}{text}" for label, text in facts.items()]


def describe_size(config: Config) -> str:
    """Estimate the size of the chain file, in a sentence."""
    settings, model = config.sampler, config.model
    draws = settings.draws_after(settings.iterations)
    sites, coordinates = len(model.sites.names), len(model.coordinates)
    size = 8 * draws * (settings.chains * len(model.stored_names) + 1) + _FIXED_BYTES
    size += 2 * len(json.dumps(model.data())) + _BYTES_A_SITE * sites
    size += 8 * sites * min(model.pointwise_draws, settings.chains * draws)
    if settings.method != "exact":
        snapshots = settings.chains * -(-draws // snapshot_stride(draws, sites))
        size += snapshots * sites * (4 + 16 * coordinates)
        size += settings.chains * sites * 8 * _SLOTS_A_SITE * (coordinates + 1)
    amount = f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
    bound = "at most" if settings.method == "rejection" or settings.target_ess else "about"
    return f"The chain file will take {bound} {amount}, and twice that while the run is finishing."


def group_list(groups: tuple[str, ...]) -> str:
    """Count the groups, and name the first eight."""
    return f"{counted(len(groups), 'group')} ({', '.join(groups[:8])}{', ...' if len(groups) > 8 else ''})"


def prior_lines(priors: dict[str, Prior]) -> str:
    """List the priors, one a line, indented to stand under a label of `describe`."""
    return f"\n{'':<10}".join(
        f"{name} {'' if prior.is_fixed else '~ '}{prior}" for name, prior in priors.items()
    )


def _sampler(settings: SamplerSettings, has_choice_of_moves: bool) -> str:
    if settings.method == "rejection":
        streams = counted(settings.chains, "stream")
        return f"rejection, {streams} of {counted(settings.iterations, 'proposal')}"
    method: str = settings.method
    if has_choice_of_moves and method == "birth_death":
        method += f" ({settings.moves} moves)"
    length = ("up to " if settings.target_ess else "") + counted(settings.iterations, "iteration")
    return f"{method}, {counted(settings.chains, 'chain')} of {length}"
