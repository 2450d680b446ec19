import numba
import numpy as np

from tdabc_cli.models.invasion.likelihood import lanes


def test_the_vectorisable_exp_and_log_agree_with_numpys():
    each = numba.njit(lambda x: (*lanes.none_and_some(x), lanes.log(x)))
    values = np.concatenate([np.geomspace(1e-300, 700, 3000), np.linspace(0.01, 5, 3000)])
    expected = np.column_stack([np.exp(-values), -np.expm1(-values), np.log(values)])
    np.testing.assert_allclose([each(x) for x in values], expected, rtol=1e-15)
    assert np.isnan(each(np.nan)).all()
