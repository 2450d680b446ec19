"""A config in words, so that a user can see what was read."""

import numpy as np

from tdabc_cli.model.config import Config, RoadModel, SamplerSettings
from tdabc_cli.model.parameters import priors_by_name, stored_names
from tdabc_cli.model.survey import Transect
from tdabc_cli.sampling.pointwise import pointwise_draws
from tdabc_cli.sampling.stream import snapshot_stride

_FIXED_BYTES = 100_000  # HDF5's own structures


def describe(config: Config) -> list[str]:
    facts = {**_road_facts(config.model), "Sampler": _sampler(config.sampler)}
    return [f"{label + ':':<10}{text}" for label, text in facts.items()]


def describe_size(config: Config) -> str:
    settings, survey = config.sampler, config.model.survey
    (roads, quadrats), draws = survey.presence.shape, settings.draws_after(settings.iterations)
    posterior = 8 * draws * (settings.chains * len(stored_names(config.model)) + 1)
    pointwise = min(pointwise_draws(config.model), settings.chains * draws)
    size = posterior + 8 * roads * pointwise + 250 * roads + _FIXED_BYTES
    if settings.method != "exact":
        snapshots = settings.chains * -(-draws // snapshot_stride(draws, roads))
        size += snapshots * roads * (4 + 16 * 2) + settings.chains * roads * 24 * (quadrats + 11)
    bound = "at most" if settings.method == "rejection" or settings.target_ess else "about"
    return f"The chain file will take {bound} {_megabytes(size)}, and twice that while the run is finishing."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _megabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def _road_facts(model: RoadModel) -> dict[str, str]:
    survey, abc = model.survey, model.abc
    names = ", ".join(survey.groups[:8]) + (", ..." if len(survey.groups) > 8 else "")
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
        "Groups": f"{counted(len(survey.groups), 'group')} ({names})",
        "Transect": _layout(survey.transect),
        "Spread": spread,
        "Priors": f"\n{'':<10}".join(_priors(model)),
        "ABC": f"summary {abc.summary}, {abc.kernel} kernel, tolerance {abc.tolerance:g}",
    }


def _layout(transect: Transect) -> str:
    steps = np.diff(transect.positions)
    even = len(steps) > 0 and np.allclose(steps, steps[0])
    places = f"every {steps[0]:g} m" if even else f"at {', '.join(f'{x:g}' for x in transect.positions)} m"
    return f"{counted(len(transect.positions), 'quadrat')}, {transect.width:g} m wide, {places}"


def _priors(model: RoadModel) -> list[str]:
    priors, all_priors = model.priors, priors_by_name(model)
    shown = {"nu": priors.nu, "lambda": priors.rate}
    shown |= {f"lambda[{group}]": prior for group, prior in priors.rate_by_group.items()}
    shown |= {"sigma2": priors.sigma2} if model.spread.size else {}
    usual = type(priors)()
    shown |= {
        name: all_priors[name] for name in ("detection", "trend") if all_priors[name] != getattr(usual, name)
    }
    return [f"{name} {'' if prior.is_fixed else '~ '}{prior}" for name, prior in shown.items()]


def _sampler(settings: SamplerSettings) -> str:
    if settings.method == "rejection":
        return (
            f"rejection, {counted(settings.chains, 'stream')} of {counted(settings.iterations, 'proposal')}"
        )
    method = settings.method + (f" ({settings.moves} moves)" if settings.method == "birth_death" else "")
    length = ("up to " if settings.target_ess else "") + counted(settings.iterations, "iteration")
    return f"{method}, {counted(settings.chains, 'chain')} of {length}"
