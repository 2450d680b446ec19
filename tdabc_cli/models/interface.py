"""What a kind of model is to the rest of tdabc.

The engine, the store, the diagnostics, the report and the commands know a model only through `Model`.
A kind imports compiled code and matplotlib inside its methods, so that opening a chain stays quick.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from tdabc_cli.config import Config, Prior, SamplerSettings
from tdabc_cli.errors import InputError
from tdabc_cli.reading.numerals import ANY, Range

if TYPE_CHECKING:
    from tdabc_cli.diagnostics.fit import Fit
    from tdabc_cli.engine.sampler import Sampler
    from tdabc_cli.figures.specs import FigureSpec, ThinnedDraws
    from tdabc_cli.models.answer import Answer
    from tdabc_cli.models.forecast import Forecast, Score
    from tdabc_cli.models.scenario import Scenario
    from tdabc_cli.reading.yaml.fields import Field
    from tdabc_cli.results import Verdict
    from tdabc_cli.store.chain import Chain
    from tdabc_cli.store.latent import LatentPoints
    from tdabc_cli.store.record import Plain, StoredArray


@dataclass(frozen=True, eq=False)
class Sites:
    """The places that have latent points and data of their own. In an invasion they are the roads."""

    groups: tuple[str, ...]  # in order of first appearance
    names: tuple[str, ...]  # by site; unique within a group
    group_index: np.ndarray  # by site; int64, into `groups`

    @property
    def labels(self) -> tuple[str, ...]:
        """Return each site's name as GROUP/SITE."""
        return tuple(f"{self.groups[g]}/{name}" for g, name in zip(self.group_index, self.names, strict=True))


def index_groups(by_site: Sequence[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """Turn each site's group into the `groups` and `group_index` of `Sites`."""
    places = {group: index for index, group in enumerate(dict.fromkeys(by_site))}
    return tuple(places), np.array([places[group] for group in by_site], np.int64)


@dataclass(frozen=True)
class Scalar:
    """One element of the parameter vector theta, named `VARIABLE` or `VARIABLE[LABEL]`.

    The data are simulated from the scalars whose role is "direct". A "hyper" one shapes only the priors of
    others. An "unused" one is fixed, and holds a place in theta for an option that is off.
    """

    prior: Prior
    support: Range = ANY
    units: str = ""
    axis_label: tuple[str, str] | None = None  # a title and units for figures, in place of the name's own
    dimension: str = "group"  # what LABEL names, if there is one
    role: Literal["direct", "hyper", "unused"] = "direct"
    has_own_figure: bool = False  # so that it is left out of the marginal densities


class Model(ABC):
    """Data, priors and an ABC kernel: all that defines a posterior. An instance never changes.

    A kind defines the abstract methods. The others are extras, which it may do without.
    """

    key: ClassVar[str]  # a config, or a stored record, that has this top-level key is of this kind
    title: ClassVar[str]  # for messages, as in "a model file"
    site_noun: ClassVar[str] = "site"
    has_choice_of_moves: ClassVar[bool] = False  # whether `sampler.moves` applies
    check_runs_code: ClassVar[bool] = False  # a user's, which no command but `check` may run from a chain
    incidental_keys: ClassVar[tuple[str, ...]] = ()  # settings that may change when a run is resumed
    gainable_keys: ClassVar[tuple[str, ...]] = ()  # those that it may gain, as they leave the posterior alone
    default_priors: ClassVar[Mapping[str, Prior]] = {}  # from which `--set priors.NAME.ARGUMENT` starts
    named_sections: ClassVar[tuple[str, ...]] = ()  # top-level mappings whose keys are users' own names

    sites: Sites

    @classmethod
    @abstractmethod
    def read(cls, whole: Field, folder: Path) -> Config:
        """Read a whole config, whose paths are relative to `folder`. One `InputError` has every fault."""

    @abstractmethod
    def scalars(self) -> dict[str, Scalar]:
        """Describe every element of theta, in order. Callers use `parameters`, which keeps the result."""

    @abstractmethod
    def sampler(self, settings: SamplerSettings) -> Sampler:
        """Set up the method that `settings` names."""

    def check_sampler(self, settings: SamplerSettings) -> None:  # noqa: B027
        """Raise the `InputError` with which `sampler` would refuse these settings, and compile nothing."""

    @abstractmethod
    def settings(self) -> Plain:
        """Give the config's own sections as JSON values, with their defaults filled in."""

    @abstractmethod
    def data(self) -> Plain:
        """Give the data as JSON values, so that no later command needs the original files."""

    @classmethod
    @abstractmethod
    def restore(cls, settings: Plain, data: Plain) -> Model:
        """Invert `settings` and `data`, as any release wrote them."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """Say what was read, in a few lines under short labels."""

    @abstractmethod
    def simulate(
        self, rng: np.random.Generator, truth: Mapping[str, float] | None
    ) -> tuple[Model, dict[str, float]]:
        """Return this model with synthetic data, and the values that made them. None draws the values."""

    @abstractmethod
    def files(self) -> dict[str, str]:
        """Give the text of each file that a config would name. A file's stem is its key in the config."""

    @cached_property
    def parameters(self) -> dict[str, Scalar]:
        """Return every element of theta by name, in order."""
        return self.scalars()

    @property
    def sampled_names(self) -> list[str]:
        """Name the parameters that are not fixed, in the order in which results show them."""
        return [name for name, scalar in self.parameters.items() if not scalar.prior.is_fixed]

    @property
    def stored_names(self) -> list[str]:
        """Name those sampled, every labelled one, so that a variable is one array, and then the derived."""
        names = [name for name, scalar in self.parameters.items() if not scalar.prior.is_fixed or "[" in name]
        return [*names, *self.derived_names]

    @property
    def derived_names(self) -> tuple[str, ...]:
        """Name the figures that the sampler gives with each draw. Each is a sum over the sites."""
        return ()

    def continuing(self, earlier: Model) -> Model:
        """Return this model in the form that can extend a run of `earlier`, even of an older format."""
        return self

    @property
    def coordinates(self) -> tuple[str, ...]:
        """Name a latent point's coordinates."""
        return ()

    @property
    def pointwise_draws(self) -> int:
        """Say at how many draws the chain file can afford `pointwise`; 0 if there is no likelihood."""
        return 0

    def pointwise(self, draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Give each site's log likelihood as (draw, site), under the name of the data that it is of."""
        return {}

    def log_likelihood(self, draws: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """Give the log likelihood of all the data at each draw, up to a constant; None if there is none.

        `draws` holds one flat array for each of `stored_names`, and may lie far from the posterior. With the
        priors this must give the density that the sampler targets, since chains are audited against it.
        """
        return None

    def sampling_advice(self, settings: SamplerSettings) -> str:
        """Say what to try when the chains are stuck, and a longer run would not help."""
        return "Check the priors against the data, or try another sampler.method."

    def stuck_sites(self, chain: Chain) -> list[str]:
        """Name any sites that hold the chains back, in sentences that say what would help."""
        return []

    def arrays(self) -> Iterable[StoredArray]:
        """Give the data as the chain file shows them to other programs."""
        return ()

    def data_csv(self) -> str:
        """Give the data as they were read, for `run --dry-run --format csv`."""
        return next((text for name, text in self.files().items() if name.endswith(".csv")), "")

    def check_truth(self, given: Mapping[str, Field], truth: Mapping[str, float]) -> None:
        """Record a fault for true values that lie in their supports, and still cannot be simulated."""
        return

    def warnings(self) -> list[str]:
        """Say where the data cannot bound a parameter, whatever the sampler."""
        return []

    def check(self, chain: Chain) -> Fit | None:
        """Hold the data against data simulated from the chain; None if the kind has no such checks."""
        return None

    def quick_check(self, chain: Chain) -> Fit | None:
        """Reach the verdict of `check` cheaply, for a chain's cautions; None if that cannot be done.

        A run calls it once, and stores the cautions. For a chain that has none stored, any command may.
        """
        return None

    def prior_notes(self, chain: Chain) -> list[str]:
        """Say where a prior sets a result in a way that power scaling cannot see, as a flat one may."""
        return self.warnings()

    def verify(self, trials: int, seed: int) -> Verdict | None:
        """Test the code that the user supplied; None if there is none."""
        return None

    def answer(self, chain: Chain) -> Answer | None:
        """Put the posterior in plain words; None leaves the parameters to go by their names."""
        return None

    def scenario(self, chain: Chain, draws: int) -> Scenario:
        """Give the rates of arrival and spread at so many draws, for a projection."""
        raise InputError(f"{chain.path} is a chain of {self.title}, which cannot be projected.")

    def forecast(self, chain: Chain, years: Sequence[float], at: Path | None) -> Forecast:
        """Give the chances in each year at the places that were looked at, or else at those in a file."""
        raise InputError(f"{chain.path} is a chain of {self.title}, which makes no forecasts.")

    def score(self, chain: Chain, load: Callable[[Sequence[str]], Model]) -> Score:
        """Score the later looks of another config, which `load` reads, given overrides as `--set` takes."""
        raise InputError(f"{chain.path} is a chain of {self.title}, which makes no forecasts.")

    def data_figures(self) -> list[FigureSpec]:
        """List the figures of the data alone."""
        return []

    def posterior_figures(self, thinned: ThinnedDraws, most_panels: int) -> list[FigureSpec]:
        """List the figures that go beyond each parameter's marginal density."""
        return []

    def fit_figures(self, fit: Fit) -> list[FigureSpec]:
        """List the figures of what `check` returned."""
        from tdabc_cli.figures.checks import check_figure

        return [check_figure(fit.checks)] if fit.checks else []

    def telling_sites(self, latent: LatentPoints) -> list[int]:
        """Order the sites from the one whose latent points are most worth drawing."""
        return latent.busiest()

    def why_undrawable(self, site: int) -> str | None:
        """Say why a site has no figure of its latent points, if it has none."""
        return None

    def site_figure(self, latent: LatentPoints, site: int) -> FigureSpec:
        """Give the figure of one site's latent points."""
        from tdabc_cli.figures.site import site_figure

        return site_figure(self, latent, site)
