"""A config in words, so that a user can see what was read."""

import numpy as np

from tdabc_cli.inputs.faults import counted
from tdabc_cli.model.config import Config, OwnModel, Prior, RoadModel, SamplerSettings
from tdabc_cli.model.parameters import priors_by_name, stored_names, variable_of
from tdabc_cli.model.survey import Transect
from tdabc_cli.sampling.pointwise import pointwise_draws
from tdabc_cli.sampling.stream import snapshot_stride

_FIXED_BYTES = 100_000  # HDF5's own structures


def describe(config: Config) -> list[str]:
    model = config.model
    facts = _own_facts(model) if isinstance(model, OwnModel) else _road_facts(model)
    facts["Sampler"] = _sampler(config.sampler, has_choice_of_moves=isinstance(model, RoadModel))
    return [f"{label + ':':<10}{text}" for label, text in facts.items()]


def describe_size(config: Config) -> str:
    settings, model = config.sampler, config.model
    draws = settings.draws_after(settings.iterations)
    size = 8 * draws * (settings.chains * len(stored_names(model)) + 1) + _FIXED_BYTES
    if isinstance(model, OwnModel):
        sites, coordinates = len(model.sites.names), len(model.file.coordinates)
        size += 30 * (
            model.sites.observed.size + model.sites.covariates.size
        ) + 8 * settings.chains * sites * (8 * coordinates + 5)
    else:
        (sites, quadrats), coordinates = model.survey.presence.shape, 2
        size += 8 * sites * min(pointwise_draws(model), settings.chains * draws)
        size += settings.chains * sites * 24 * (quadrats + 11) * (settings.method != "exact")
    size += 250 * sites
    if settings.method != "exact":
        snapshots = settings.chains * -(-draws // snapshot_stride(draws, sites))
        size += snapshots * sites * (4 + 16 * coordinates)
    bound = "at most" if settings.method == "rejection" or settings.target_ess else "about"
    return f"The chain file will take {bound} {_megabytes(size)}, and twice that while the run is finishing."


def _megabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def _groups(groups: tuple[str, ...]) -> str:
    return f"{counted(len(groups), 'group')} ({', '.join(groups[:8])}{', ...' if len(groups) > 8 else ''})"


def _own_facts(model: OwnModel) -> dict[str, str]:
    sites, declared = model.sites, model.file
    columns = counted(len(declared.observed), "observed column")
    missing = counted(int(np.isnan(sites.observed).sum()), "missing value")
    priors = {}
    for name, prior in model.priors.items():
        alike = all(
            other == prior for key, other in model.priors.items() if variable_of(key) == variable_of(name)
        )
        priors[variable_of(name) if alike else name] = prior
    facts = {
        "Model": f"{declared.path}, with points ({', '.join(declared.coordinates)})",
        "Sites": f"{counted(len(sites.names), 'site')} with {columns}; {missing}",
        "Groups": _groups(sites.groups),
        "Extra": counted(len(model.extra), "row") if declared.extra else "",
        "Priors": _prior_lines(priors),
        "ABC": f"{model.abc.kernel} kernel, tolerance {model.abc.tolerance:g}",
    }
    return {label: text for label, text in facts.items() if text}


def _prior_lines(priors: dict[str, Prior]) -> str:
    return f"\n{'':<10}".join(
        f"{name} {'' if prior.is_fixed else '~ '}{prior}" for name, prior in priors.items()
    )


def _road_facts(model: RoadModel) -> dict[str, str]:
    survey, abc = model.survey, model.abc
    ages = f"{survey.ages.min():g} to {survey.ages.max():g}"
    occupied = int((survey.presence == 1).any(axis=1).sum())
    spread = (
        f"{counted(model.spread.size, 'rate')}, mean {model.spread.mean():.3g} m/yr"
        if model.spread.size
        else "none"
    )
    return {
        "Survey": f"{counted(len(survey.roads), 'road')} aged {ages} years, "
        f"{occupied:,} occupied; {counted(int((~survey.sampled).sum()), 'unsampled quadrat')}",
        "Groups": _groups(survey.groups),
        "Transect": _layout(survey.transect),
        "Spread": spread,
        "Priors": _prior_lines(_priors(model)),
        "ABC": f"summary {abc.summary}, {abc.kernel} kernel, tolerance {abc.tolerance:g}",
    }


def _layout(transect: Transect) -> str:
    steps = np.diff(transect.positions)
    even = len(steps) > 0 and np.allclose(steps, steps[0])
    places = f"every {steps[0]:g} m" if even else f"at {', '.join(f'{x:g}' for x in transect.positions)} m"
    return f"{counted(len(transect.positions), 'quadrat')}, {transect.width:g} m wide, {places}"


def _priors(model: RoadModel) -> dict[str, Prior]:
    priors, all_priors = model.priors, priors_by_name(model)
    shown = {"nu": priors.nu, "lambda": priors.rate}
    shown |= {f"lambda[{group}]": prior for group, prior in priors.rate_by_group.items()}
    shown |= {"sigma2": priors.sigma2} if model.spread.size else {}
    usual = type(priors)()
    shown |= {
        name: all_priors[name] for name in ("detection", "trend") if all_priors[name] != getattr(usual, name)
    }
    return shown


def _sampler(settings: SamplerSettings, has_choice_of_moves: bool) -> str:
    if settings.method == "rejection":
        return (
            f"rejection, {counted(settings.chains, 'stream')} of {counted(settings.iterations, 'proposal')}"
        )
    method = settings.method + (
        f" ({settings.moves} moves)" if has_choice_of_moves and settings.method == "birth_death" else ""
    )
    length = ("up to " if settings.target_ess else "") + counted(settings.iterations, "iteration")
    return f"{method}, {counted(settings.chains, 'chain')} of {length}"
