"""Forecast a survey's quadrats, given each road's own record, and score that against a later survey."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.models.forecast import Forecast, History, Score, two_state_chances
from tdabc_cli.models.interface import Model
from tdabc_cli.models.invasion.effects import RoadEffects, design_matrix
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import UNSAMPLED, Survey, Visits
from tdabc_cli.reading.names import name_key
from tdabc_cli.store.chain import Chain
from tdabc_cli.wording import counted, first_few

_FEWEST_DRAWS, _MOST_DRAWS = 1_000, 10_000
_LOOK_DRAWS = 1_000_000  # looks times draws, as a small survey has a wide posterior to average over
_AGE_ROUNDING = 2.0  # years: up to one in each survey
_TOUCHING = 1 - 1e-9  # of a quadrat's width


class Asked(NamedTuple):
    """These are looks whose chances are wanted."""

    road: np.ndarray
    age: np.ndarray  # of the road then, in years; 0 or less before it is built
    position: np.ndarray
    offset: np.ndarray


def forecast_quadrats(model: InvasionModel, chain: Chain, years: Sequence[float]) -> Forecast:
    """Forecast every quadrat of the survey in each of `years`, at the place where it was last sampled."""
    survey, rows = model.survey, model.survey.rows
    if (built := _years_built(survey)) is None:
        raise InputError(
            f"{chain.path} has no survey_year, so its roads cannot be placed in time. Add survey_year to the "
            "config, and run it again."
        )
    row, quadrat = np.nonzero(~np.isnan(rows.positions))
    order = np.lexsort((-row, ~survey.sampled[row, quadrat], quadrat, rows.road[row]))
    keys = (rows.road[row] * survey.presence.shape[1] + quadrat)[order]
    row, quadrat = (index[order[np.diff(keys, prepend=-1) != 0]] for index in (row, quadrat))
    clear = survey.sampled[row, quadrat] | ~_overlaps(survey, _looks_at(survey, row, quadrat))
    row, quadrat = (np.repeat(index[clear], len(years)) for index in (row, quadrat))
    when, road = np.tile(np.array(years, float), clear.sum()), rows.road[row]
    asked = _looks_at(survey, row, quadrat)._replace(age=when - built[road])
    places = {
        "group": [survey.groups[g] for g in survey.group_index[road]],
        "road": [survey.names[r] for r in road],
        "quadrat": (quadrat + 1).tolist(),
    }
    reached, present = _chances(model, chain, survey, model.effects, asked)
    return Forecast(places, when, reached, present, trend_notes(model.priors))


def score_later_looks(model: InvasionModel, chain: Chain, load: Callable[[Sequence[str]], Model]) -> Score:
    """Score the looks of another survey that are later than the fit's. `load` reads it, given overrides."""
    fitted, (later, lacking) = model.survey, _read_later(load, list(model.survey.covariates))
    if not np.isclose(later.transect.width, fitted.transect.width):
        raise InputError(
            f"--against has quadrats {later.transect.width:g} m wide, and the fit's are "
            f"{fitted.transect.width:g} m. Give both configs one transect.width."
        )
    known = {key: road for road, key in enumerate(_road_keys(fitted))}
    road = np.array([known.get(key, -1) for key in _road_keys(later)])
    ages, is_later = _later_rows(fitted, later, road[later.rows.road])
    row, quadrat = np.nonzero(later.sampled & is_later[:, None])
    if not len(row):
        raise InputError("--against has no look later than the fit's. Check its years, and its `where`.")
    new = np.intersect1d(np.flatnonzero(road < 0), later.rows.road[row])
    road[new] = len(fitted.names) + np.arange(len(new))
    if len(new) and lacking:
        need = "--against has roads that the fit has not seen, so its survey needs the fit's covariates."
        raise InputError(need, *lacking)
    survey, effects = _with_new_roads(model, later, new) if len(new) else (fitted, model.effects)
    asked = _looks_at(later, row, quadrat)._replace(road=road[later.rows.road[row]], age=ages[row])
    if len(clashes := np.flatnonzero(_overlaps(survey, asked))):
        k = clashes[0]
        raise InputError(
            f"--against has a quadrat at {asked.position[k]:g} m on road {survey.labels[asked.road[k]]} that "
            "partly overlaps another. Give a quadrat the same position in both surveys."
        )
    notes = trend_notes(model.priors)
    if len(new):
        names = [later.labels[r] for r in new]
        notes += (f"The fit has no record of {counted(len(new), 'road')} ({first_few(names)}).",)
        notes += _far_notes(model, survey)
    if len(np.unique(np.column_stack([fitted.rows.road, fitted.ages]), axis=0)) == len(fitted.names):
        notes += ("The fit has one visit to each road, so the baseline is only the share of presences.",)
    chances = _chances(model, chain, survey, effects, asked)[1]
    return Score(later.presence[row, quadrat] == 1, chances, _baseline(fitted, asked), notes)


def _chances(
    model: InvasionModel, chain: Chain, survey: Survey, effects: RoadEffects, asked: Asked
) -> np.ndarray:
    """Give the chances of being reached and of being found, as (2, look).

    `survey` and `effects` are the model's, with any new roads after its own.
    """
    if not model.is_on_the_road or asked.offset.any():
        return _chances_anywhere(chain, survey, effects, asked)
    from tdabc_cli.models.invasion.likelihood.visits.forecast import chances_on_the_road

    count = np.clip(_LOOK_DRAWS // survey.sampled.sum(), _FEWEST_DRAWS, _MOST_DRAWS)
    thetas = model.draws(chain, int(count)).theta
    with np.errstate(invalid="ignore"):
        chances = chances_on_the_road(survey, effects, thetas, asked.road, asked.age, asked.position)
    if len(lost := np.unique(asked.road[np.isnan(chances[0])])):
        raise InputError(
            f"No draw of {chain.path} can explain what was seen on road "
            f"{first_few([survey.labels[road] for road in lost])}, so nothing can be forecast given that. "
            "Fit again with abc.tolerance 0 and a uniform kernel, and allow for misses with priors.detection."
        )
    return chances


def _chances_anywhere(chain: Chain, survey: Survey, effects: RoadEffects, asked: Asked) -> np.ndarray:
    """Give what `_chances` does by drawing the introductions, as off the road there is no likelihood."""
    from tdabc_cli.models.invasion.samplers.looks.design import LOOK
    from tdabc_cli.models.invasion.samplers.looks.forecast import Posterior
    from tdabc_cli.models.invasion.samplers.looks.transects import Transects

    design, half_width = Transects(survey), survey.transect.width / 2
    looks = np.zeros(len(asked.road), LOOK)
    looks["x"], looks["y"], looks["half_width"] = asked.position + half_width, asked.offset, half_width
    looks["time"], looks["road"] = design.built[asked.road] + asked.age, asked.road
    return np.array(Posterior(chain, design, effects).chances(looks))


def _looks_at(survey: Survey, row: np.ndarray, quadrat: np.ndarray) -> Asked:
    rows = survey.rows
    return Asked(rows.road[row], survey.ages[row], rows.positions[row, quadrat], rows.offsets[row, quadrat])


def _row_years(survey: Survey) -> np.ndarray | None:
    if survey.years is not None or survey.year is None:
        return survey.years
    return survey.year - survey.rows.lag


def _years_built(survey: Survey) -> np.ndarray | None:
    """Date each road from its last visit."""
    years, last = _row_years(survey), np.flatnonzero(np.diff(survey.rows.road, append=-1))
    return None if years is None else (years - survey.ages)[last]


def _road_keys(survey: Survey) -> list[tuple[str, str]]:
    groups = list(map(name_key, survey.groups))
    return [(groups[g], name_key(name)) for g, name in zip(survey.group_index, survey.names, strict=True)]


def _read_later(load: Callable[[Sequence[str]], Model], covariates: list[str]) -> tuple[Survey, list[str]]:
    """Read the later survey with these covariates if it has them, and otherwise say what is wrong."""
    effects = json.dumps(dict.fromkeys(covariates, 0), ensure_ascii=False)
    try:
        model, faults = load([f"priors.effects={effects}"] if covariates else []), []
    except InputError as error:
        model, faults = load([]), list(error.faults)
    if not isinstance(model, InvasionModel):
        raise InputError(f"--against is a config of {model.title}. Give one that names a survey.")
    return model.survey, faults


def _later_rows(fitted: Survey, later: Survey, road: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each later row's age, and whether it is after the fit. `road` is by row: the fit's, or -1.

    Where either survey has no years, a row is later if its road is older than the fit last saw it.
    """
    years, fitted_years, built = _row_years(later), _row_years(fitted), _years_built(fitted)
    is_older = later.ages > fitted.ages[np.flatnonzero(np.diff(fitted.rows.road, append=-1))][road]
    if years is None or fitted_years is None or built is None:
        return later.ages, (road < 0) | is_older
    # A bare year stands for any day in it, so a date in the fit's last year may be of a look that it saw.
    is_bare = later.years is not None and (fitted.years is None or not (fitted.years % 1).any())
    is_later = (np.floor(years) if is_bare else years) > fitted_years.max()
    if later.years is None and len(road) > len(later.names):
        # A road that missed the last visit is dated too late by survey_year, so its ages decide.
        return later.ages, is_later & ((road < 0) | is_older)
    ages = np.where(road < 0, later.ages, years - built[road])
    if len(odd := np.flatnonzero(is_later & (np.abs(ages - later.ages) > _AGE_ROUNDING))):
        k = odd[0]
        raise InputError(
            f"--against has road {later.labels[later.rows.road[k]]} aged {later.ages[k]:g} in {years[k]:g}, "
            f"when the fit's road of that name was {ages[k]:g} ({counted(len(odd), 'such visit')}). Correct "
            "its age, or give it a name of its own if it is another road."
        )
    return ages, is_later


def _far_notes(model: InvasionModel, survey: Survey) -> tuple[str, ...]:
    """Name each covariate that takes a new road of `survey` far beyond the range of the fit's roads."""
    terms = {term.covariate: term for term in (*model.rate_terms, *model.detection_terms) if not term.level}
    notes = []
    for name, term in terms.items():
        values = survey.covariates[name]
        if len(far := np.flatnonzero((values < term.low - term.sd) | (values > term.high + term.sd))):
            notes.append(
                f"Road {survey.labels[far[0]]} has {name} {values[far[0]]:g}, far outside the fit's range of "
                f"{term.low:g} to {term.high:g} ({counted(len(far), 'such road')}). The effect is "
                "extrapolated, so check the units."
            )
    return tuple(notes)


def _with_new_roads(model: InvasionModel, later: Survey, new: np.ndarray) -> tuple[Survey, RoadEffects]:
    """Add some roads of a later survey to the model's, each with one row in which nothing was sampled."""
    fitted, rows, count = model.survey, model.survey.rows, len(new)
    places = {name_key(group): g for g, group in enumerate(fitted.groups)}
    groups = [later.groups[g] for g in later.group_index[new]]
    if unknown := sorted({group for group in groups if name_key(group) not in places}):
        raise InputError(
            f"--against has roads of group {first_few(unknown)}, for which the fit has no rate. It has: "
            f"{first_few(fitted.groups)}. Correct the names, or leave those roads out with `where`."
        )
    covariates = {
        name: np.concatenate([values, _as_fitted(name, later.covariates[name][new], values)])
        for name, values in fitted.covariates.items()
    }
    built = _years_built(later)
    last = np.flatnonzero(np.diff(later.rows.road, append=-1))
    ages = later.ages[last[new]] if built is None or fitted.year is None else fitted.year - built[new]
    nowhere = np.full((count, fitted.presence.shape[1]), np.nan)
    visits = Visits(
        np.append(rows.road, len(fitted.names) + np.arange(count)),
        np.append(rows.lag, np.zeros(count)),
        np.vstack([rows.positions, nowhere]),
        np.vstack([rows.offsets, nowhere]),
    )
    survey = replace(
        fitted,
        names=(*fitted.names, *(later.names[road] for road in new)),
        group_index=np.append(fitted.group_index, [places[name_key(group)] for group in groups]),
        ages=np.append(fitted.ages, ages),
        presence=np.vstack([fitted.presence, np.full(nowhere.shape, UNSAMPLED, np.int8)]),
        visits=visits,
        covariates=covariates,
        years=None,
    )
    terms = model.rate_terms, model.detection_terms
    designs = (design_matrix(some, covariates, len(survey.names)) for some in terms)
    return survey, RoadEffects.of(list(model.parameters), survey.group_index, *designs)


def _as_fitted(name: str, values: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Spell a covariate's levels as the fit does, and refuse one that it has not seen."""
    if values.dtype.kind == fitted.dtype.kind == "f":
        return values
    levels = {} if fitted.dtype.kind == "f" else {name_key(level): level for level in fitted.tolist()}
    texts = [f"{value:g}" if isinstance(value, float) else value for value in values.tolist()]
    if unknown := sorted({text for text in texts if name_key(text) not in levels}):
        raise InputError(
            f"--against has {name} {first_few(unknown)}, where the fit has "
            f"{first_few(levels.values()) if levels else 'numbers'}. Correct that, or leave those roads out."
        )
    return np.array([levels[name_key(text)] for text in texts])


def _places(survey: Survey, asked: Asked) -> tuple[Asked, np.ndarray, np.ndarray]:
    """Give the survey's looks, the distinct (road, offset, position), and the place of those then `asked`."""
    seen = _looks_at(survey, *np.nonzero(survey.sampled))
    spots = np.vstack(
        [np.column_stack([looks.road, looks.offset, looks.position]) for looks in (seen, asked)]
    )
    distinct, place = np.unique(spots, axis=0, return_inverse=True)
    return seen, distinct, place.ravel()


def _overlaps(survey: Survey, asked: Asked) -> np.ndarray:
    """Mark the asked looks that partly cover a sampled quadrat, or one another."""
    seen, distinct, place = _places(survey, asked)
    steps = np.diff(distinct, axis=0)
    close = ~steps[:, :2].any(axis=1) & (steps[:, 2] < _TOUCHING * survey.transect.width)
    return (np.append(close, False) | np.append(False, close))[place[len(seen.road) :]]


def _baseline(survey: Survey, asked: Asked) -> np.ndarray:
    seen, _, place = _places(survey, asked)
    past = History(place[: len(seen.road)], seen.age, survey.presence[survey.sampled] == 1)
    return two_state_chances(past, place[len(seen.road) :], asked.age)


def trend_notes(priors: InvasionPriors) -> tuple[str, ...]:
    """Say what becomes of a trend after the survey, if there is one."""
    if priors.trend.to_plain() == 0:
        return ()
    return (
        "The introduction rate follows the fitted trend up to the survey, and is held steady afterwards.",
    )
