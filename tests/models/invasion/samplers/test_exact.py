"""The exact method's joint steps, with a grid so poor that only the correction can make them right."""

import pytest
from scipy import stats

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.invasion.samplers.exact import sampler
from tdabc_cli.models.invasion.samplers.exact.quantiles import NO_TABLE, QuantileTable, tabulate
from tdabc_cli.models.kinds import load_config
from tests.builders import CASES
from tests.exact_answers import assert_matches, mean_and_error

GRIDS = {
    "none": lambda grid: NO_TABLE,
    "shifted": lambda grid: QuantileTable(grid.nu * 0.85, grid.rates * 1.4),
    "cut short": lambda grid: QuantileTable(grid.nu.clip(6 + grid.nu / 10, None), grid.rates),
}


@pytest.mark.parametrize("distort", GRIDS.values(), ids=GRIDS)
def test_the_posterior_does_not_depend_on_the_grid(distort, monkeypatch):
    monkeypatch.setattr(sampler, "tabulate", lambda *arguments: distort(tabulate(*arguments)))
    monkeypatch.setattr(sampler, "_BATCH", 16)  # only the sweeps between batches can leave the grid
    config = load_config(CASES / "tiny/config.yaml", ["sampler.method=exact", "sampler.iterations=60000"])
    draws = sample_in_memory(config)
    assert_matches(draws, CASES / "tiny/config.expected.json")
    # Given nu, the sum of squares over sigma2 is chi-squared.
    ratio = ((config.model.spread - draws["nu"][..., None]) ** 2).sum(axis=-1) / draws["sigma2"]
    for level in (0.02, 0.5, 0.98):
        share, error = mean_and_error(ratio < stats.chi2.ppf(level, config.model.spread.size))
        assert abs(share - level) < 4 * error
