"""TRUTH.yaml: the parameter values that a survey is simulated from."""

from pathlib import Path

from tdabc_cli.inputs.faults import Faults, Place, listed
from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.numerals import POSITIVE, Range
from tdabc_cli.inputs.priors import read_value
from tdabc_cli.inputs.road_priors import SUPPORTS, check_trend, fields_by_group
from tdabc_cli.inputs.yaml_tree import load_yaml
from tdabc_cli.model.config import Model, OwnModel, Prior, RoadModel

_NOT_FIXED = "add it here, or fix it in the config's priors"


def load_truth(path: Path, model: Model) -> dict[str, float]:
    """Values keyed as the elements of theta are, such as `nu` and `lambda[GROUP]`.

    One that the file lacks comes from the model, if it is fixed there. The road model's `sigma2` is there
    only if it has spread rates, and `lambda_mean` only if the file gives it.
    """
    faults = Faults()
    root = load_yaml(path, faults)
    if root is None:
        raise faults.error()
    whole = Field(root, "", faults)
    if not whole.is_mapping:
        whole.refuse("give the true values, as in {nu: 14.2, sigma2: 64, lambda: 4e-5}")
        raise faults.error()
    place = Place(str(path))
    truth = (
        _own_truth(whole, model, place) if isinstance(model, OwnModel) else _road_truth(whole, model, place)
    )
    faults.raise_if_any()
    return {name: value for name, value in truth.items() if value is not None}


def _own_truth(whole: Field, model: OwnModel, place: Place) -> dict[str, float | None]:
    truth: dict[str, float | None] = {
        name: prior.args[0] for name, prior in model.priors.items() if prior.is_fixed
    }
    for name, field in whole.section(tuple(model.file.parameters)).items():
        parameter = model.file.parameters[name]
        support = Range(parameter.low, parameter.high)
        if not parameter.per_group:
            truth[name] = read_value(field, support)
        elif field.is_mapping:
            entries = fields_by_group(field, model.groups)
            truth |= {f"{name}[{group}]": read_value(entry, support) for group, entry in entries.items()}
        else:
            truth |= dict.fromkeys((f"{name}[{group}]" for group in model.groups), read_value(field, support))
    if missing := [name for name in model.priors if name not in truth]:
        whole.faults.add(place, f"has no value for {listed(missing)}; {_NOT_FIXED}")
    return truth


def _road_truth(whole: Field, model: RoadModel, place: Place) -> dict[str, float | None]:
    given = whole.section((*SUPPORTS, "lambda_mean"))
    truth = _scalars(given, model, place, whole.faults) | _rates(given, model, place, whole.faults)
    if "lambda_mean" in given:
        truth["lambda_mean"] = read_value(given["lambda_mean"], POSITIVE)
    return truth


def _scalars(
    given: dict[str, Field], model: RoadModel, place: Place, faults: Faults
) -> dict[str, float | None]:
    truth: dict[str, float | None] = {}
    for name in ("nu", "sigma2", "detection", "trend"):
        prior: Prior = getattr(model.priors, name)
        if name == "sigma2" and not model.spread.size:
            continue
        if name in given:
            truth[name] = read_value(given[name], SUPPORTS[name])
        elif prior.is_fixed:
            truth[name] = prior.args[0]
        else:
            faults.add(place, f"{name} has no value; {_NOT_FIXED}")
    if "trend" in given and (trend := truth["trend"]):
        check_trend(given["trend"], Prior.fixed(trend), model.survey)
    return truth


def _rates(
    given: dict[str, Field], model: RoadModel, place: Place, faults: Faults
) -> dict[str, float | None]:
    groups, field = model.survey.groups, given.get("lambda")
    rates: dict[str, float | None] = {
        group: prior.args[0] for group in groups if (prior := model.priors.rate_of(group)).is_fixed
    }
    if field and field.is_mapping:
        rates |= {
            group: read_value(entry, POSITIVE) for group, entry in fields_by_group(field, groups).items()
        }
    elif field:
        rates = dict.fromkeys(groups, read_value(field, POSITIVE))
    if missing := [group for group in groups if group not in rates]:
        faults.add(
            field.place if field else place, f"lambda has no value for {listed(missing)}; {_NOT_FIXED}"
        )
    return {f"lambda[{group}]": rates.get(group) for group in groups}
