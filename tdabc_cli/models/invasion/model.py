"""`InvasionModel` puts the paper's model (section 3.2) behind the `Model` interface."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.errors import InputError
from tdabc_cli.models.interface import Model, Scalar, Sites
from tdabc_cli.models.invasion import description, record
from tdabc_cli.models.invasion.effects import RoadEffects, Term, design_matrix, terms_of
from tdabc_cli.models.invasion.listing import looks_table
from tdabc_cli.models.invasion.parameters import (
    NU,
    SIGMA2,
    InvasionDraws,
    InvasionPriors,
    effect_scalars,
    scalars_of,
)
from tdabc_cli.models.invasion.scenario import differences_of
from tdabc_cli.models.invasion.survey import Survey, telling_roads
from tdabc_cli.models.scenario import Scenario
from tdabc_cli.results import csv_text

if TYPE_CHECKING:
    from tdabc_cli.diagnostics.fit import Fit
    from tdabc_cli.engine.sampler import Sampler
    from tdabc_cli.figures.specs import FigureSpec, ThinnedDraws
    from tdabc_cli.models.answer import Answer
    from tdabc_cli.models.forecast import Forecast, Score
    from tdabc_cli.reading.yaml.fields import Field
    from tdabc_cli.store.chain import Chain
    from tdabc_cli.store.latent import LatentPoints
    from tdabc_cli.store.record import Plain, StoredArray

_CHECK_DRAWS = 4_000
_ANSWER_DRAWS, _ANSWER_VALUES = 200_000, 4_000_000  # of one parameter, and of all
_POINTWISE_DRAWS, _POINTWISE_VALUES = 4_000, 2_000_000
_POINTWISE_STEPS = 2e9  # of the recursion, which is a second or two


@dataclass(frozen=True, eq=False)
class InvasionModel(Model):
    """Introductions arrive along each road as a Poisson process, and spread at one constant rate."""

    key = "survey"
    title = "the built-in road model"
    site_noun = "road"
    has_choice_of_moves = True
    gainable_keys = ("survey_year", "years")  # format 1 took no dates from a table
    default_priors = {"nu": InvasionPriors.nu, "lambda": InvasionPriors.rate}
    named_sections = ("groups",)

    survey: Survey
    spread: np.ndarray  # float64 rates in m/yr; empty when there are none
    priors: InvasionPriors = InvasionPriors()
    abc: AbcSettings = AbcSettings()

    @cached_property
    def sites(self) -> Sites:  # type: ignore[override]
        return self.survey

    @property
    def is_plain(self) -> bool:
        """Say whether each road was seen once, on one layout, and the roads of a group are alike."""
        return not (self.survey.visits or self.priors.roads_differ)

    @property
    def is_on_the_road(self) -> bool:
        """Say whether no sampled quadrat is offset from its road, so that there is an exact likelihood."""
        return not self.survey.rows.offsets[self.survey.sampled].any()

    @cached_property
    def rate_terms(self) -> tuple[Term, ...]:
        """List what the effects on the rate are effects of."""
        return terms_of(self.survey.covariates, self.priors.effects)

    @cached_property
    def detection_terms(self) -> tuple[Term, ...]:
        """List what the effects on detection are effects of."""
        return terms_of(self.survey.covariates, self.priors.detection_effects)

    @cached_property
    def effects(self) -> RoadEffects:
        """Say how theta sets each road's rate and detection."""
        survey, terms = self.survey, (self.rate_terms, self.detection_terms)
        designs = (design_matrix(some, survey.covariates, len(survey.names)) for some in terms)
        return RoadEffects.of(list(self.parameters), survey.group_index, *designs)

    @classmethod
    def read(cls, whole: Field, folder: Path) -> Config:
        from tdabc_cli.models.invasion.reading.config import read_config

        return read_config(whole, folder)

    def scalars(self) -> dict[str, Scalar]:
        scalars = scalars_of(self.priors, self.survey.groups, self.spread.size > 0)
        return scalars | effect_scalars(self.priors, self.rate_terms, self.detection_terms)

    def sampler(self, settings: SamplerSettings) -> Sampler:
        from tdabc_cli.models.invasion.samplers.choice import sampler_for

        return sampler_for(self, settings)

    def check_sampler(self, settings: SamplerSettings) -> None:
        from tdabc_cli.models.invasion.samplers.choice import check_settings

        check_settings(self, settings)

    def settings(self) -> Plain:
        return record.settings_record(self)

    def data(self) -> Plain:
        return record.data_record(self)

    @classmethod
    def restore(cls, settings: Plain, data: Plain) -> InvasionModel:
        survey, priors = record.restore_survey(settings, data), record.restore_priors(settings)
        return cls(survey, np.array(data["spread"], float), priors, AbcSettings(**settings["abc"]))

    def arrays(self) -> Iterable[StoredArray]:
        return record.arrays(self)

    def files(self) -> dict[str, str]:
        return record.files(self)

    def data_csv(self) -> str:
        return csv_text(looks_table(self.survey))

    def facts(self) -> dict[str, str]:
        return description.facts_of(self)

    def simulate(
        self, rng: np.random.Generator, truth: Mapping[str, float] | None
    ) -> tuple[InvasionModel, dict[str, float]]:
        from tdabc_cli.models.invasion.process.simulator import simulate_model

        return simulate_model(rng, self, truth)

    @property
    def pointwise_draws(self) -> int:
        survey = self.survey
        roads, quadrats = len(survey.names), survey.presence.shape[1]
        if self.is_plain:
            steps = roads * quadrats**2 * (1 if self.abc.summary == "pattern" else quadrats**2 / 16)
        elif self.is_on_the_road:
            visits, looks = (
                np.bincount(survey.rows.road),
                np.bincount(survey.rows.road, survey.sampled.sum(axis=1)),
            )
            steps = float(visits @ (looks + 1) ** 2) * (5 if "road_sd" in self.parameters else 2)
        else:
            return 0
        return max(int(min(_POINTWISE_DRAWS, _POINTWISE_VALUES / roads, _POINTWISE_STEPS / steps)), 1)

    def pointwise(self, draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        thetas = InvasionDraws.from_columns(self, draws).theta
        if not self.is_plain:
            from tdabc_cli.models.invasion.likelihood.visits.roads import record_log_chances

            return (
                {"presence": record_log_chances(self.survey, self.effects, thetas)}
                if self.is_on_the_road
                else {}
            )

        from tdabc_cli.models.invasion.likelihood.survey import road_log_likelihood
        from tdabc_cli.models.invasion.process.roads import road_records

        return {"presence": road_log_likelihood(road_records(self), self.abc, thetas)}

    def log_likelihood(self, draws: Mapping[str, np.ndarray]) -> np.ndarray | None:
        if not self.pointwise_draws:
            return None
        total = sum(by_road.sum(axis=1) for by_road in self.pointwise(draws).values())
        theta = InvasionDraws.from_columns(self, draws).theta
        squares = ((self.spread - theta[:, NU, None]) ** 2).sum(axis=1)
        return total - (squares / theta[:, SIGMA2] + self.spread.size * np.log(theta[:, SIGMA2])) / 2

    def sampling_advice(self, settings: SamplerSettings) -> str:
        if settings.method == "exact" or not self.pointwise_draws:
            return "Check the priors against the data, and the units of the survey's distances and ages."
        return "Set sampler.method: exact, which has no introductions to get stuck, and run with --force."

    @property
    def coordinates(self) -> tuple[str, ...]:
        return "x", "s"

    def check_truth(self, given: Mapping[str, Field], truth: Mapping[str, float]) -> None:
        from tdabc_cli.models.invasion.reading.priors import check_trend

        if "trend" in given and truth.get("trend"):
            check_trend(given["trend"], Prior.fixed(truth["trend"]), self.survey)

    def warnings(self) -> list[str]:
        from tdabc_cli.models.invasion.checks.identifiability import prior_warnings

        return prior_warnings(self)

    def check(self, chain: Chain) -> Fit:
        from tdabc_cli.models.invasion.checks.verdict import check_draws

        return check_draws(self, self.draws(chain, _CHECK_DRAWS))

    def quick_check(self, chain: Chain) -> Fit:
        from tdabc_cli.models.invasion.checks.verdict import screen_fit

        return screen_fit(self, self.draws(chain, _CHECK_DRAWS))

    def prior_notes(self, chain: Chain) -> list[str]:
        from tdabc_cli.models.invasion.checks.prior_influence import flat_prior_notes

        return flat_prior_notes(self, self.draws(chain, _CHECK_DRAWS))

    def answer(self, chain: Chain) -> Answer:
        from tdabc_cli.models.invasion.answer import invasion_answer

        count = min(_ANSWER_DRAWS, _ANSWER_VALUES // len(self.survey.groups))
        return invasion_answer(self, self.draws(chain, count))

    def scenario(self, chain: Chain, draws: int) -> Scenario:
        from tdabc_cli.models.invasion.checks.identifiability import unbounded_groups

        drawn = self.draws(chain, draws)
        if drawn.trend.any() and self.survey.year is None:
            raise InputError(
                f"{chain.path} has a trend in the introduction rate but no survey_year, so its rates cannot "
                "be placed in time. Add survey_year to the config and run it again, or give --lambda "
                "and --nu."
            )
        survey, unbounded = self.survey, tuple(unbounded_groups(self))
        weights = np.ones(len(survey.names))
        differences = differences_of(self.effects, self.rate_terms, survey.covariates, weights, drawn.theta)
        scenario = Scenario(drawn.nu, drawn.rates, drawn.trend, survey.year or 0.0, unbounded, differences)
        return scenario.trending_through(scenario.survey_year + survey.years_to_last_look)

    def forecast(self, chain: Chain, years: Sequence[float], at: Path | None) -> Forecast:
        from tdabc_cli.models.invasion.forecast import forecast_quadrats

        if at:
            raise InputError(f"--at needs a fit to plots on a map, and {chain.path} is of transects.")
        return forecast_quadrats(self, chain, years)

    def score(self, chain: Chain, load: Callable[[Sequence[str]], Model]) -> Score:
        from tdabc_cli.models.invasion.forecast import score_later_looks

        return score_later_looks(self, chain, load)

    def data_figures(self) -> list[FigureSpec]:
        from tdabc_cli.figures.specs import FigureSpec
        from tdabc_cli.models.invasion.figures.survey import draw_survey

        caption = "What was found in each quadrat (a), and how many roads of each age were occupied (b)."
        if self.survey.is_revisited:
            caption += " A road keeps its column from one visit to the next, and (b) counts every visit."
        return [FigureSpec("survey", "The survey", caption, partial(draw_survey, self.survey))]

    def posterior_figures(self, thinned: ThinnedDraws, most_panels: int) -> list[FigureSpec]:
        from tdabc_cli.models.invasion.figures.occupancy import occupancy_figures
        from tdabc_cli.models.invasion.figures.rates import rate_figures

        return occupancy_figures(self, thinned) + rate_figures(self, thinned, most_panels)

    def fit_figures(self, fit: Fit) -> list[FigureSpec]:
        from tdabc_cli.models.invasion.figures.checks import check_figures

        return check_figures(fit.checks, self.survey.is_revisited)

    def telling_sites(self, latent: LatentPoints) -> list[int]:
        return telling_roads(self.survey)

    def why_undrawable(self, site: int) -> str | None:
        rows = self.survey.rows.road == site
        if self.survey.sampled[rows & (self.survey.ages > 0)].any():
            return None
        return "has no horizon, as its age is 0 or no quadrat was sampled"

    def site_figure(self, latent: LatentPoints, site: int) -> FigureSpec:
        from tdabc_cli.models.invasion.figures.introductions import road_figure

        return road_figure(self, latent, site)

    def draws(self, chain: Chain, count: int) -> InvasionDraws:
        """Take up to `count` evenly spaced draws of theta from a chain of this model."""
        return InvasionDraws.from_columns(self, chain.sample(count))
