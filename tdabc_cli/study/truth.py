"""A simulation's true values come from a file, from a chain's medians, or from the priors."""

from pathlib import Path

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.errors import InputError
from tdabc_cli.models.interface import Model
from tdabc_cli.models.kinds import load_chain
from tdabc_cli.models.priors import read_value
from tdabc_cli.models.sections import fields_by_group
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.tree import load_yaml
from tdabc_cli.store.reader import is_hdf5
from tdabc_cli.store.record import by_variable, label_of, variable_of
from tdabc_cli.study.folder import Truth
from tdabc_cli.wording import listed


def truth_from(argument: str, model: Model) -> Truth | None:
    """Read the values that `--truth` names, from a YAML or chain file. For "prior", return None."""
    path = Path(argument)
    if argument == "prior":
        for name, scalar in model.parameters.items():
            if scalar.prior.dist == "reciprocal":
                raise InputError(
                    f"--truth prior needs proper priors, and the default for {name} is not one. "
                    f"Set priors.{name}, for instance to {{dist: inverse_gamma, shape: 3, scale: 128}}."
                )
        return None
    return _medians(path, model) if is_hdf5(path) else load_truth(path, model)


def _medians(path: Path, model: Model) -> Truth:
    chain = load_chain(path)
    values = {name: float(np.median(chain[name])) for name in chain.names}
    values |= _fixed_values(chain.model) if chain.model else {}
    direct = [name for name in model.sampled_names if model.parameters[name].role == "direct"]
    if missing := [name for name in direct if name not in values]:
        raise InputError(f"{path} has no value for {', '.join(missing)}. Give a truth file in its place.")
    return {name: values[name] for name in model.parameters if name in values}


def load_truth(path: Path, model: Model) -> Truth:
    """Read a YAML file of values, keyed in the result as theta's elements are: `nu`, `lambda[GROUP]`.

    One that the file lacks comes from the model, if it is fixed there. A hyperparameter may be left out.
    """
    faults = Faults()
    root = load_yaml(path, faults)
    if root is None:
        raise faults.error()
    whole = Field(root, "", faults)
    if not whole.is_mapping:
        whole.refuse(f"give the true values of {listed(by_variable(model.sampled_names))}, as `name: value`")
        raise faults.error()
    variables, scalars = by_variable(model.parameters), model.parameters
    given = whole.section(tuple(variables | scalars))
    values: dict[str, float | None] = {**_fixed_values(model)}
    for variable, field in sorted(given.items(), key=lambda item: item[0] not in variables):
        names = variables.get(variable, [variable])
        support = scalars[names[0]].support
        if scalars[names[0]].role == "unused":
            continue
        if names != [variable] and field.is_mapping:
            entries = fields_by_group(field, list(map(label_of, names)))
            values |= {f"{variable}[{label}]": read_value(entry, support) for label, entry in entries.items()}
        else:
            values |= dict.fromkeys(names, read_value(field, support))
    if missing := [name for name in scalars if name not in values and scalars[name].role == "direct"]:
        remedy = "add it here, or fix it in the config's priors"
        partly = given.get(variable_of(missing[0]))
        faults.add(
            partly.place if partly else Place(str(path)), f"has no value for {listed(missing)}; {remedy}"
        )
    truth = {name: value for name in _used(model) if (value := values.get(name)) is not None}
    model.check_truth(given, truth)
    faults.raise_if_any()
    return truth


def _fixed_values(model: Model) -> Truth:
    return {name: prior.args[0] for name, prior in _used(model).items() if prior.is_fixed}


def _used(model: Model) -> dict[str, Prior]:
    return {name: scalar.prior for name, scalar in model.parameters.items() if scalar.role != "unused"}
