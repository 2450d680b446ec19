"""Whole samplers against posteriors found by quadrature."""

import pytest

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.kinds import load_config
from tests.builders import CASES, ROOT
from tests.exact_answers import assert_matches

SYNTHETIC = sorted(str(path.relative_to(CASES)).partition(".")[0] for path in CASES.glob("*/*.expected.json"))
REAL = ["alberta_2004/config", "alberta_2004/pattern", "alberta_2004/detection", "cedar_creek_1983/config"]
REAL_CASES = ROOT.parent / "shared" / "cases"


def check_case(case, **sampler):
    folder = REAL_CASES if case in REAL else CASES
    if not (folder / f"{case}.yaml").exists():
        pytest.skip("the real surveys are not distributed with tdabc")
    config = load_config(
        folder / f"{case}.yaml", [f"sampler.{key}={value}" for key, value in sampler.items()]
    )
    assert_matches(sample_in_memory(config), folder / f"{case}.expected.json")


@pytest.mark.parametrize("case", SYNTHETIC + REAL[:3])
def test_birth_death(case):
    iterations = 40_000 if case.startswith("uneven") else 8_000
    check_case(case, iterations=iterations, burn_in=1_000)


@pytest.mark.parametrize("case", SYNTHETIC + REAL)
def test_exact(case):
    check_case(case, method="exact", iterations=3_000, burn_in=500, thin=1)


def test_algorithm_3_as_written():
    check_case("tiny/config", moves="paper", iterations=2_000_000, burn_in=100_000, thin=50)


def test_rejection():
    check_case("tiny/config", method="rejection", iterations=1_000_000)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["birth_death", "exact"])
@pytest.mark.parametrize("case", SYNTHETIC + REAL)
def test_at_full_length(case, method):
    check_case(case, method=method)
