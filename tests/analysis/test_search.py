import numpy as np
import pytest

from georisk.analysis.search import best_design


@pytest.mark.parametrize("seed", range(4))
def test_each_option_has_its_own_sawtooth(seed):
    rng = np.random.default_rng(seed)
    centres, offsets, teeth = rng.random((5, 2)), rng.random(5) / 10, rng.uniform(3, 12)

    def loss(x):
        option, tooth = x[:, 2].astype(int), np.ceil(teeth * x[:, 0]) - teeth * x[:, 0]
        return 3 * ((x[:, :2] - centres[option]) ** 2).sum(axis=1) + offsets[option] + 0.03 * tooth

    found = best_design(lambda x: (loss(x), np.zeros(len(x))), np.array([0, 0, 5]), 1, 300)
    grid = np.linspace(0, 1, 20_001)
    lines = (np.column_stack(np.broadcast_arrays(grid, centres[i, 1], i)) for i in range(5))
    assert loss(found.design[None])[0] == pytest.approx(min(loss(x).min() for x in lines), abs=1e-3)
