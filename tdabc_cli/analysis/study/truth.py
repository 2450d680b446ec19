"""The true values of a simulation: from a file, from a chain's medians, or drawn from the priors."""

from pathlib import Path

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.inputs.truth import load_truth
from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.parameters import RoadDraws, priors_by_name, sampled_names, stored_names
from tdabc_cli.model.posterior import draw_theta, target_of
from tdabc_cli.model.simulator import simulate_model
from tdabc_cli.store.chain import load_chain
from tdabc_cli.store.reader import is_hdf5
from tdabc_cli.store.study_folder import Truth


def truth_from(argument: str, model: RoadModel) -> Truth | None:
    """What `--truth` names; None stands for the priors."""
    path = Path(argument)
    if argument == "prior":
        if any(prior.dist == "reciprocal" for prior in priors_by_name(model).values()):
            raise InputError(
                "--truth prior needs proper priors, and the default for sigma2 is not one. "
                "Set priors.sigma2, for instance to {dist: inverse_gamma, shape: 3, scale: 128}."
            )
        return None
    return _medians(path, model) if is_hdf5(path) else load_truth(path, model)


def simulate_from(rng: np.random.Generator, model: RoadModel, truth: Truth | None) -> tuple[RoadModel, Truth]:
    """The model with synthetic data in place of its own, and the values that made them."""
    if truth is None:
        names = list(priors_by_name(model))
        theta = np.ones(len(names))
        draw_theta(rng, target_of(model), theta)
        drawn = dict(zip(names, theta.tolist(), strict=True))
        truth = {name: drawn[name] for name in stored_names(model)}
    return simulate_model(rng, model, RoadDraws.from_columns(model, truth).theta[0]), truth


def _medians(path: Path, model: RoadModel) -> Truth:
    chain = load_chain(path)
    values = {name: float(np.median(chain[name])) for name in chain.names}
    if chain.config:
        fixed = priors_by_name(chain.config.model).items()
        unused = ("lambda_mean", *(() if chain.config.model.spread.size else ("sigma2",)))
        values |= {name: prior.args[0] for name, prior in fixed if prior.is_fixed and name not in unused}
    if missing := [name for name in sampled_names(model) if name not in (*values, "lambda_mean")]:
        raise InputError(f"{path} has no value for {', '.join(missing)}. Give a truth file in its place.")
    return {name: values[name] for name in priors_by_name(model) if name in values}
