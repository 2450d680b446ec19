"""This module puts a user's model behind the `Model` interface."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.errors import InputError
from tdabc_cli.models.description import group_list, prior_lines
from tdabc_cli.models.interface import Model, Scalar
from tdabc_cli.models.own import advice, record
from tdabc_cli.models.own.declarations import ModelFile, SiteData
from tdabc_cli.models.own.program.script import has_been_run
from tdabc_cli.reading.numerals import Range
from tdabc_cli.store.record import variable_of
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.diagnostics.fit import Fit
    from tdabc_cli.engine.sampler import Sampler
    from tdabc_cli.reading.yaml.fields import Field
    from tdabc_cli.results import Verdict
    from tdabc_cli.store.chain import Chain
    from tdabc_cli.store.record import Plain, StoredArray

_QUICK_VALUES = 500_000  # simulated for a run's cautions


@dataclass(frozen=True, eq=False)
class OwnModel(Model):
    """A user's file defines this model. It holds no code, only the file's text."""

    key = "model"
    title = "a model file"
    incidental_keys = ("model",)  # the file's text counts, and its path does not
    check_runs_code = True

    file: ModelFile
    sites: SiteData
    extra: np.ndarray  # float64 (row, column); no rows when there are no extra data
    priors: Mapping[str, Prior]  # for each element of theta: the shared parameters, then each NAME[GROUP]
    abc: AbcSettings = AbcSettings()  # whose `summary` does not apply

    @classmethod
    def read(cls, whole: Field, folder: Path) -> Config:
        from tdabc_cli.models.own.reading.config import read_config

        return read_config(whole, folder)

    def scalars(self) -> dict[str, Scalar]:
        declared = (self.file.parameters[variable_of(name)] for name in self.priors)
        return {
            name: Scalar(prior, Range(given.low, given.high), given.units)
            for (name, prior), given in zip(self.priors.items(), declared, strict=True)
        }

    def sampler(self, settings: SamplerSettings) -> Sampler:
        from tdabc_cli.models.own.samplers.algorithm_2 import ReversibleJump
        from tdabc_cli.models.own.samplers.rejection import OwnRejection

        if settings.method == "rejection":
            return OwnRejection(self)
        return ReversibleJump(self, settings.discarded)

    def settings(self) -> Plain:
        return record.settings_record(self)

    def data(self) -> Plain:
        return record.data_record(self)

    @classmethod
    def restore(cls, settings: Plain, data: Plain) -> OwnModel:
        return cls(*record.restore(settings, data), AbcSettings(**settings["abc"]))

    def arrays(self) -> Iterable[StoredArray]:
        return record.arrays(self)

    def files(self) -> dict[str, str]:
        return record.files(self)

    def facts(self) -> dict[str, str]:
        sites, declared = self.sites, self.file
        columns = counted(len(declared.observed), "observed column")
        missing = counted(int(np.isnan(sites.observed).sum()), "missing value")
        priors = {}
        for name, prior in self.priors.items():
            variable = variable_of(name)
            alike = all(other == prior for key, other in self.priors.items() if variable_of(key) == variable)
            priors[variable if alike else name] = prior
        facts = {
            "Model": f"{declared.path}, with points ({', '.join(declared.coordinates) or 'no coordinates'})",
            "Sites": f"{counted(len(sites.names), 'site')} with {columns}; {missing}",
            "Groups": group_list(sites.groups),
            "Extra": counted(len(self.extra), "row") if declared.extra else "",
            "Priors": prior_lines(priors),
            "ABC": f"{self.abc.kernel} kernel, tolerance {self.abc.tolerance:g}",
        }
        if declared.has_likelihood:
            facts["ABC"] = "none, as the file has a log_likelihood"
        return {label: text for label, text in facts.items() if text}

    def simulate(
        self, rng: np.random.Generator, truth: Mapping[str, float] | None
    ) -> tuple[OwnModel, dict[str, float]]:
        from tdabc_cli.models.own.process.synthetic import simulate_data

        return simulate_data(rng, self, truth)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.file.coordinates

    @property
    def derived_names(self) -> tuple[str, ...]:
        return self.file.figures

    def continuing(self, earlier: Model) -> OwnModel:
        if not isinstance(earlier, OwnModel) or earlier.file.derived is not None:
            return self
        return replace(self, file=replace(self.file, derived=None, has_likelihood=False))

    def sampling_advice(self, settings: SamplerSettings) -> str:
        return advice.general_advice(self)

    def stuck_sites(self, chain: Chain) -> list[str]:
        return advice.stuck_sites(self, chain)

    def check(self, chain: Chain) -> Fit:
        from tdabc_cli.models.own.check import check_fit

        return check_fit(self, chain)

    def quick_check(self, chain: Chain) -> Fit | None:
        """Check the fit only if this process has run the file already, as a reader of a chain must not."""
        if not has_been_run(self.file.source):
            return None

        from tdabc_cli.models.own.check import check_fit

        try:
            return check_fit(self, chain, _QUICK_VALUES)
        except InputError:  # which `check` explains; it is no reason to lose a run
            return None

    def verify(self, trials: int, seed: int) -> Verdict:
        from tdabc_cli.models.own.verify.verdict import verify_model

        return verify_model(self, trials, seed)
