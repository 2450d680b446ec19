"""`MapModel` puts the invasion of a road layer, seen at plots, behind the `Model` interface."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.errors import InputError
from tdabc_cli.models.description import group_list, prior_lines
from tdabc_cli.models.interface import Model, Scalar, Sites
from tdabc_cli.models.invasion.description import shown_priors, spread_in_words, terms_in_words
from tdabc_cli.models.invasion.effects import RoadEffects, Term, design_matrix, terms_of
from tdabc_cli.models.invasion.parameters import InvasionDraws, InvasionPriors, effect_scalars, scalars_of
from tdabc_cli.models.invasion.plots import evidence, record
from tdabc_cli.models.invasion.plots.survey import Network, Plots
from tdabc_cli.models.invasion.record import restore_priors
from tdabc_cli.models.invasion.samplers.looks.choice import require_exact_matches
from tdabc_cli.models.invasion.survey import UNSAMPLED, Survey, Transect
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.diagnostics.fit import Fit
    from tdabc_cli.figures.specs import FigureSpec, ThinnedDraws
    from tdabc_cli.models.answer import Answer
    from tdabc_cli.models.forecast import Forecast, Score
    from tdabc_cli.models.invasion.plots.distances import Nearest, RoadFinder
    from tdabc_cli.models.invasion.samplers.looks.landscape import Landscape
    from tdabc_cli.models.invasion.samplers.looks.sampler import Looks
    from tdabc_cli.models.scenario import Scenario
    from tdabc_cli.reading.yaml.fields import Field
    from tdabc_cli.store.chain import Chain
    from tdabc_cli.store.latent import LatentPoints
    from tdabc_cli.store.record import Plain, StoredArray

_CHECK_DRAWS = 4_000
_ANSWER_DRAWS, _ANSWER_VALUES = 200_000, 4_000_000  # of one parameter, and of all


@dataclass(frozen=True, eq=False)
class MapModel(Model):
    """Introductions arrive along the roads as a Poisson process, and each spreads as a disc.

    A plot's chance of detection follows the covariates and the effect of its nearest road.
    """

    key = "plots"
    title = "plots on a map"
    site_noun = "road"
    default_priors = {"nu": InvasionPriors.nu, "lambda": InvasionPriors.rate}

    network: Network
    plots: Plots
    year: float  # the survey's; with a trend, lambda is the rate then
    spread: np.ndarray  # float64 rates in m/yr; empty when there are none
    priors: InvasionPriors = InvasionPriors()
    abc: AbcSettings = AbcSettings("pattern")

    @cached_property
    def sites(self) -> Sites:  # type: ignore[override]
        return self.network

    @cached_property
    def rate_terms(self) -> tuple[Term, ...]:
        """List what the effects on the rate are effects of."""
        return terms_of(self.network.covariates, self.priors.effects, self.network.lengths)

    @cached_property
    def detection_terms(self) -> tuple[Term, ...]:
        """List what the effects on detection are effects of."""
        return terms_of(self.network.covariates, self.priors.detection_effects, self.network.lengths)

    @cached_property
    def effects(self) -> RoadEffects:
        """Say how theta sets each road's rate and detection."""
        network, terms = self.network, (self.rate_terms, self.detection_terms)
        designs = (design_matrix(some, network.covariates, len(network.names)) for some in terms)
        return RoadEffects.of(list(self.parameters), network.group_index, *designs)

    @cached_property
    def finder(self) -> RoadFinder:
        """Give what measures distances to the roads."""
        from tdabc_cli.models.invasion.plots.distances import RoadFinder

        return RoadFinder(self.network)

    @cached_property
    def nearest(self) -> Nearest:
        """Give the nearest road to each row of the plots, and its distance."""
        return self.finder.nearest(self.plots.points)

    @cached_property
    def needed_nu(self) -> np.ndarray:
        """Give the least spread, in m/yr, that reaches each row of the plots that is a presence."""
        return self.finder.needed_nu(self.plots)

    @classmethod
    def read(cls, whole: Field, folder: Path) -> Config:
        from tdabc_cli.models.invasion.plots.reading.config import read_config

        return read_config(whole, folder)

    def scalars(self) -> dict[str, Scalar]:
        scalars = scalars_of(self.priors, self.network.groups, self.spread.size > 0)
        return scalars | effect_scalars(self.priors, self.rate_terms, self.detection_terms)

    def check_sampler(self, settings: SamplerSettings) -> None:
        if settings.method != "birth_death":
            raise InputError(f"sampler.method: {settings.method} cannot serve {self.title}. Use birth_death.")
        require_exact_matches(self.abc, settings, self.title)

    def sampler(self, settings: SamplerSettings) -> Looks:
        self.check_sampler(settings)
        from tdabc_cli.models.invasion.samplers.looks.roads import roads_of
        from tdabc_cli.models.invasion.samplers.looks.sampler import Looks

        roads = roads_of(self.parameters, self.effects, self.spread)
        return Looks(tuple(self.parameters), self.design(), roads, settings.discarded)

    def sampling_advice(self, settings: SamplerSettings) -> str:
        return "Check the priors against the data, the plots' positions, and the roads' years."

    def design(self, finer: float = 1.0) -> Landscape:
        """Lay out the looks and cut the roads for the sampler, into pieces so many times finer than usual."""
        from tdabc_cli.models.invasion.samplers.looks.design import LOOK, pieces_between
        from tdabc_cli.models.invasion.samplers.looks.landscape import FINENESS, Landscape

        plots, (starts, ends, road) = self.plots, self.network.stretches
        rows = np.flatnonzero(plots.presence != UNSAMPLED)
        looks = np.zeros(len(rows), LOOK)
        (looks["x"], looks["y"]), looks["radius"] = plots.points[rows].T, plots.radius
        looks["time"], looks["road"] = plots.years[rows] - self.year, self.nearest.road[rows]
        return Landscape(
            looks,
            plots.presence[rows] == 1,
            [plots.describe(row) for row in rows.tolist()],
            pieces_between(starts, ends, self.network.built[road] - self.year, road),
            len(self.network.names),
            self.needed_nu[rows],
            self.year,
            FINENESS / finer,
        )

    def settings(self) -> Plain:
        return record.settings_record(self)

    def data(self) -> Plain:
        return record.data_record(self)

    @classmethod
    def restore(cls, settings: Plain, data: Plain) -> MapModel:
        return cls(
            record.restore_network(data),
            record.restore_plots(settings, data),
            settings["survey_year"],
            np.array(data["spread"], float),
            restore_priors(settings),
            AbcSettings(**settings["abc"]),
        )

    def continuing(self, earlier: Model) -> MapModel:
        return record.in_earlier_plane(self, earlier) if isinstance(earlier, MapModel) else self

    def arrays(self) -> Iterable[StoredArray]:
        return record.arrays(self)

    def files(self) -> dict[str, str]:
        return record.files(self)

    def data_csv(self) -> str:
        return record.plots_csv(self)

    def facts(self) -> dict[str, str]:
        network, plots = self.network, self.plots
        size = f" of radius {plots.radius:g} m" if plots.radius else ""
        looks = counted(int((plots.presence != UNSAMPLED).sum()), "look")
        terms = (*self.rate_terms, *self.detection_terms)
        return {
            "Plots": f"{counted(len(set(plots.names)), 'plot')}{size}; {looks} in {_years(plots.years)}, "
            f"{(plots.presence == 1).sum():,} with the species",
            "Roads": f"{network.lengths.sum() / 1000:,.1f} km in {counted(len(network.names), 'feature')}, "
            f"built in {_years(network.built)}",
            "Groups": group_list(network.groups),
            **({"Effects": terms_in_words(terms)} if terms else {}),
            "Spread": spread_in_words(self.spread),
            "Priors": prior_lines(shown_priors(self.priors, self.spread.size > 0)),
        }

    def simulate(
        self, rng: np.random.Generator, truth: Mapping[str, float] | None
    ) -> tuple[MapModel, dict[str, float]]:
        from tdabc_cli.models.invasion.plots.simulator import simulate_model

        return simulate_model(rng, self, truth)

    def forecast(self, chain: Chain, years: Sequence[float], at: Path | None) -> Forecast:
        from tdabc_cli.models.invasion.plots.forecast import forecast_plots

        return forecast_plots(self, chain, years, at)

    def score(self, chain: Chain, load: Callable[[Sequence[str]], Model]) -> Score:
        from tdabc_cli.models.invasion.plots.forecast import score_later_plots

        return score_later_plots(self, chain, load(()))

    def check_truth(self, given: Mapping[str, Field], truth: Mapping[str, float]) -> None:
        from tdabc_cli.models.invasion.reading.priors import check_trend

        if "trend" in given and truth.get("trend"):
            check_trend(given["trend"], Prior.fixed(truth["trend"]), bare_survey(self.network, self.year))

    def check(self, chain: Chain) -> Fit | None:
        from tdabc_cli.models.invasion.plots.checks import check_map

        return check_map(self, self.draws(chain))

    def quick_check(self, chain: Chain) -> Fit | None:
        from tdabc_cli.models.invasion.plots.checks import check_map

        return check_map(self, self.draws(chain), hurried=True)

    def prior_notes(self, chain: Chain) -> list[str]:
        return evidence.prior_notes(self, self.draws(chain))

    def answer(self, chain: Chain) -> Answer:
        from tdabc_cli.models.invasion.plots.answer import map_answer

        count = min(_ANSWER_DRAWS, _ANSWER_VALUES // len(self.parameters))
        return map_answer(self, self.draws(chain, count))

    def data_figures(self) -> list[FigureSpec]:
        from tdabc_cli.models.invasion.plots.figures import plots_figure

        return [plots_figure(self)]

    def posterior_figures(self, thinned: ThinnedDraws, most_panels: int) -> list[FigureSpec]:
        from tdabc_cli.models.invasion.figures.rates import group_figures

        draws = InvasionDraws.from_columns(self, {name: one.ravel() for name, one in thinned.draws.items()})
        return group_figures(
            self.network.groups, evidence.unbounded_groups(self, draws), thinned, most_panels
        )

    def fit_figures(self, fit: Fit) -> list[FigureSpec]:
        from tdabc_cli.models.invasion.plots.figures import fit_figure

        return [fit_figure(fit)] if fit.checks else []

    def scenario(self, chain: Chain, draws: int) -> Scenario:
        from tdabc_cli.models.invasion.plots.scenario import map_scenario

        return map_scenario(self, chain, draws)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return "x", "y", "year"

    def telling_sites(self, latent: LatentPoints) -> list[int]:
        """Give one road, since the figure of any is that of the whole map."""
        return list(islice(filter(latent.is_listed, range(len(self.network.names))), 1))

    def site_figure(self, latent: LatentPoints, site: int) -> FigureSpec:
        from tdabc_cli.models.invasion.plots.figures import origins_figure

        return origins_figure(self, latent)

    def why_undrawable(self, site: int) -> str | None:
        return "is part of a map, whose roads are not drawn one by one"

    def draws(self, chain: Chain, count: int = _CHECK_DRAWS) -> InvasionDraws:
        """Take up to `count` evenly spaced draws of theta from a chain of this model."""
        return InvasionDraws.from_columns(self, chain.sample(count))


def bare_survey(network: Network, year: float) -> Survey:
    """Give the roads as a survey with no quadrats, which is all that priors are checked against."""
    return Survey(
        groups=network.groups,
        names=network.names,
        group_index=network.group_index,
        ages=year - network.built,
        presence=np.empty((len(network.names), 0), np.int8),
        transect=Transect((), 0.0),
        covariates=network.covariates,
    )


def _years(years: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(str(int(year)) for year in (years.min(), years.max())))
