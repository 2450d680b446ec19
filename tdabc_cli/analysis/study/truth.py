"""The true values of a simulation: from a file, from a chain's medians, or drawn from the priors."""

from pathlib import Path

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.inputs.truth import load_truth
from tdabc_cli.model.config import Model, OwnModel, RoadModel
from tdabc_cli.model.parameters import RoadDraws, priors_by_name, sampled_names, stored_names
from tdabc_cli.model.posterior import prior_draws, target_of
from tdabc_cli.model.simulator import simulate_model
from tdabc_cli.store.chain import load_chain
from tdabc_cli.store.reader import is_hdf5
from tdabc_cli.store.study_folder import Truth


def truth_from(argument: str, model: Model) -> Truth | None:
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


def simulate_from(rng: np.random.Generator, model: Model, truth: Truth | None) -> tuple[Model, Truth]:
    """The model with synthetic data in place of its own, and the values that made them."""
    if isinstance(model, OwnModel):
        from tdabc_cli.model.own.synthetic import simulate_own

        return simulate_own(rng, model, truth)
    if truth is None:
        names = list(priors_by_name(model))
        (theta,) = prior_draws(rng, target_of(model), 1)
        drawn = dict(zip(names, theta.tolist(), strict=True))
        truth = {name: drawn[name] for name in stored_names(model)}
    return simulate_model(rng, model, RoadDraws.from_columns(model, truth).theta[0]), truth


def _medians(path: Path, model: Model) -> Truth:
    chain = load_chain(path)
    values = {name: float(np.median(chain[name])) for name in chain.names}
    if chain.config:
        fitted = chain.config.model
        unused = (
            ["lambda_mean", *["sigma2"] * (not fitted.spread.size)] if isinstance(fitted, RoadModel) else []
        )
        fixed = priors_by_name(fitted).items()
        values |= {name: prior.args[0] for name, prior in fixed if prior.is_fixed and name not in unused}
    optional = ["lambda_mean"] * isinstance(model, RoadModel)
    if missing := [name for name in sampled_names(model) if name not in (*values, *optional)]:
        raise InputError(f"{path} has no value for {', '.join(missing)}. Give a truth file in its place.")
    return {name: values[name] for name in priors_by_name(model) if name in values}
