"""The recorded laws against SciPy's, and what is recognised in a model file's text."""

import ast
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import stats

from tdabc_cli.models.own.recording import laws, recorder
from tdabc_cli.models.own.recording.rewriting import RECORDER, recording_copies
from tdabc_cli.models.own.recording.syntax import DIRECT, ENTANGLED, INDEPENDENT, coordinate_kinds

# Each law as SciPy has it, and two sets of its arguments.
LAWS = [
    (laws.UNIFORM, lambda a, b: stats.uniform(a, b - a), (1, 3), (0, 5)),
    (laws.NORMAL, stats.norm, (1, 2), (-1, 3)),
    (laws.LAPLACE, stats.laplace, (1, 2), (-1, 3)),
    (laws.LOGISTIC, stats.logistic, (1, 2), (-1, 3)),
    (laws.LOGNORMAL, lambda a, b: stats.lognorm(b, scale=np.exp(a)), (1, 0.5), (0, 1)),
    (laws.EXPONENTIAL, lambda a, b: stats.expon(scale=b), (1, 2), (1, 3)),
    (laws.GAMMA, lambda a, b: stats.gamma(a, scale=b), (3, 2), (3, 0.5)),
    (laws.GAMMA, lambda a, b: stats.gamma(a, scale=b), (3, 2), (0.7, 2)),
    (laws.BETA, stats.beta, (3, 2), (0.8, 4)),
    (laws.BERNOULLI, lambda a, b: stats.bernoulli(a), (0.3, 0), (0.6, 0)),
    (laws.POISSON, lambda a, b: stats.poisson(a), (2, 0), (30, 0)),
    (laws.BINOMIAL, stats.binom, (5, 0.3), (9, 0.3)),
    (laws.BINOMIAL, stats.binom, (200, 0.3), (200, 0.7)),
    (laws.GEOMETRIC, lambda a, b: stats.geom(a), (0.2, 0), (0.5, 0)),
    (laws.NEGATIVE_BINOMIAL, stats.nbinom, (2.5, 0.3), (4, 0.6)),
]
SIZE = 20_000


@numba.njit
def pairs(rng, law, a, b, new_a, new_b):
    found = np.empty((4, SIZE))
    for i in range(SIZE):
        x = laws.sample(rng, law, a, b)
        y = laws.coupled(rng, law, x, a, b, new_a, new_b)
        found[:, i] = x, y, laws.log_density(law, x, a, b), laws.log_density(law, y, new_a, new_b)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("law", "scipys", "first", "second"), LAWS)
def test_a_law_and_its_coupling(law, scipys, first, second):
    rng = np.random.default_rng(1)
    x, y, *densities = pairs(rng, law, *map(float, (*first, *second)))
    offsets = []
    for values, density, exact in zip((x, y), densities, (scipys(*first), scipys(*second)), strict=True):
        assert abs(values.mean() - exact.mean()) < 4 * exact.std() / np.sqrt(SIZE)
        assert abs((values <= exact.median()).mean() - exact.cdf(exact.median())) < 2 / np.sqrt(SIZE)
        offsets.append(density - (exact.logpdf if law < laws.FIRST_DISCRETE else exact.logpmf)(values))
    assert np.ptp(offsets) < 1e-8
    back_y, back_x = pairs(rng, law, *map(float, (*second, *first)))[:2]
    assert abs(stats.ttest_ind(x * y, back_x * back_y).statistic) < 4


@pytest.mark.parametrize(
    ("body", "kinds"),
    [
        ("return rng.uniform(0, 9), rng.exponential(theta.size)", [DIRECT, DIRECT]),
        ("x = 3 * rng.random() + 1; y = rng.poisson(2); return x, y", [DIRECT, INDEPENDENT]),
        ("x, y = rng.random(), rng.random() < 0.5; return max(x, 0.2), y", [INDEPENDENT, INDEPENDENT]),
        ("x = rng.random(); return x, rng.exponential(x)", [ENTANGLED, ENTANGLED]),
        ("x = rng.random(); return x, x", [ENTANGLED, ENTANGLED]),
        ("x = rng.random(2); return x[0], x[1]", [ENTANGLED, ENTANGLED]),
        ("return rng.normal(rng.normal()), helper(rng)", [ENTANGLED, ENTANGLED]),
        ("return rng.normal(rng.normal()), 1.0", [INDEPENDENT, ENTANGLED]),
        ("x = rng.random(); y = rng.random(); y += x; return x, y", [ENTANGLED, ENTANGLED]),
    ],
)
def test_only_what_is_surely_independent_is_moved_alone(body, kinds):
    assert coordinate_kinds(ast.parse(f"def draw_point(rng, theta, site): {body}").body[0], 2) == kinds


@pytest.mark.parametrize(
    ("expression", "ending"),
    [
        ("rng.binomial(p=theta.p, n=3)", f"{laws.BINOMIAL}, 3, theta.p)"),
        ("theta.p > rng.uniform()", "theta.p, None, None)"),
        ("rng.random(len(points)) > theta.p", "1 - theta.p, len(points), points)"),
        ("rng.weibull(theta.a)", "rng.held.weibull(theta.a)"),
        ("imported(rng)", "imported(rng.held)"),
    ],
)
def test_how_a_draw_is_rewritten(expression, ending):
    definition = ast.parse(f"def simulate(rng, points, theta, site): return {expression}").body[0]
    assert ast.unparse(recording_copies({"simulate": definition}, "simulate", folds=True)).endswith(ending)


@pytest.mark.parametrize(
    ("expression", "arguments"),
    [
        ("points.pop() + points.pop() * rng.normal(1, 5)", (laws.NORMAL, 2 + 3 * 1, 3 * 5)),
        ("rng.uniform(1, 5) / points.pop() - points.pop()", (laws.UNIFORM, 1 / 2 - 3, 5 / 2 - 3)),
        ("rng.gamma(7, 5) * points.pop() / points.pop()", (laws.GAMMA, 7, 10 / 3)),
    ],
)
def test_an_operand_that_is_folded_into_a_draw_is_worked_out_once(expression, arguments):
    definition = ast.parse(f"def simulate(rng, points, theta, site): return {expression}").body[0]
    copies = recording_copies({"simulate": definition}, "simulate", folds=True)
    plain = {name: getattr(recorder, name).py_func for name in ("shifted", "stretched")}
    spy = SimpleNamespace(**plain, within=lambda rng, labels: rng, folded=lambda rng, law, pair: (law, *pair))
    exec(compile(copies, "model.py", "exec"), names := {RECORDER: spy})
    stack = [11, 3, 2]
    assert names[copies.body[0].name](None, stack, None, None) == pytest.approx(arguments)
    assert stack == [11]


def test_a_fraction_of_a_trial_is_given_no_density():
    assert [laws.has_density.py_func(laws.BINOMIAL, n, 0.3) for n in (5.0, 5.5)] == [True, False]
