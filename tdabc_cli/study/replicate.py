"""A replicate depends on the design and its number alone, so it may run anywhere."""

from dataclasses import replace

import numpy as np

from tdabc_cli.diagnostics.convergence import screen_draws
from tdabc_cli.diagnostics.summary import posterior_statistics
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.engine.stream import generator
from tdabc_cli.errors import TdabcError
from tdabc_cli.study.folder import Replicate, StudyDesign

_RANK_DRAWS = 199  # few enough to be nearly independent, which uniform ranks require


def run_replicate(design: StudyDesign, number: int) -> Replicate:
    """Simulate one data set, fit it and summarise the fit. A `TdabcError` is recorded as its failure."""
    config = design.config
    rng = generator(config.sampler.seed, number)
    try:
        model, truth = config.model.simulate(rng, design.truth)
        settings = replace(config.sampler, seed=int(rng.integers(2**63)))
        draws = sample_in_memory(replace(config, model=model, sampler=settings))
    except TdabcError as error:
        return Replicate(number, failure=str(error))
    names = model.sampled_names
    parameters = {name: posterior_statistics(draws[name]) for name in names}
    for name in names:
        if name in truth:
            parameters[name] |= {"truth": truth[name], "rank": _rank(rng, draws[name].ravel(), truth[name])}
    total = max((values.size for values in draws.values()), default=1)
    diagnosis = screen_draws(names, lambda name, step: draws[name][:, ::step], total)
    return Replicate(number, parameters, diagnosis.converged)


def _rank(rng: np.random.Generator, draws: np.ndarray, truth: float) -> float:
    """Return the truth's rank among the draws, jittered so that a right sampler makes it uniform on (0, 1).

    This is simulation-based calibration (Cook, Gelman and Rubin 2006; Talts et al. 2018).
    """
    spaced = draws[np.linspace(0, len(draws) - 1, min(_RANK_DRAWS, len(draws))).astype(int)]
    return float(((spaced < truth).sum() + rng.random()) / (len(spaced) + 1))
