import numpy as np

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.prefetch import prefetch


@kernel
def total(values, lead):
    found = 0.0
    for row in range(len(values)):
        prefetch(values, row + lead, 8)
        found += values[row, 1]
    return found


def test_asking_for_memory_out_of_bounds_changes_nothing():
    values = np.arange(20.0).reshape(10, 2)
    assert [total(values, lead) for lead in (1, -(2**40), 2**50)] == [100] * 3
