import numpy as np
import pytest

from georisk.analysis import portfolio, risk


@pytest.mark.parametrize("seed", range(4))
def test_the_frontier_matches_brute_force(seed):
    rng, count = np.random.default_rng(seed), 10
    shared = rng.normal(0, 4, (count, 1)) * rng.normal(size=205)
    values = np.where(rng.random((count, 205)) < 0.8, rng.uniform(5, 15, (count, 1)) + shared, -3)
    capital, capacity = rng.uniform(1, 3, (2, count))
    markets = rng.integers(0, 8, count)
    scale = 10.0 ** (3 * seed - 3)
    problem = portfolio.Problem(values * scale, 0.1, capital, capacity, markets, 9.0, 4.0)

    sets = np.indices([2] * count).reshape(count, -1).T
    crowded = (sets @ (markets[:, None] == np.arange(8))).max(axis=1) > 1
    totals = sets[(sets @ capital <= 9) & (sets @ capacity >= 4) & ~crowded] @ values
    means, cvars = totals.mean(axis=1), -risk.cvar(-totals, 0.1)

    choices = portfolio.frontier(problem, portfolio.Effort(0, 1000, 200), 4)
    found = np.array([choice.taken for choice in choices]) @ values
    assert -risk.cvar(-found[0], 0.1) == pytest.approx(cvars.max())
    assert found[-1].mean() == pytest.approx(means.max())
    for total, choice in zip(found, choices, strict=True):
        assert -risk.cvar(-total, 0.1) == pytest.approx(cvars[means > total.mean() - 1e-9].max())
        assert choice.gap == 0


@pytest.mark.parametrize("tail", [0.001, 0.05, 0.33, 1.0])
def test_cvar_is_the_minimum_of_rockafellar_and_uryasev(tail):
    losses = np.random.default_rng(0).lognormal(size=101)
    bounds = losses + np.maximum(losses - losses[:, None], 0).mean(axis=1) / tail
    assert risk.cvar(losses, tail) == pytest.approx(bounds.min())
