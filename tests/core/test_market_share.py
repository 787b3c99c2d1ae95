import numpy as np
import pytest
from scipy.special import expit

from georisk.core.market_share import break_even_price, logit_share


def test_share_is_the_logistic_function():
    prices = np.linspace(0, 20, 41)
    assert logit_share(prices, 8.0, 1.5) == pytest.approx(expit((8 - prices) / 1.5))


def test_break_even_price_is_the_lowest_that_covers_its_cost():
    rng = np.random.default_rng(2)
    fixed, network, spread = rng.uniform([1, 0.1, 0.3], [8, 3, 3], (200, 3)).T
    prices = np.arange(0, 30, 0.002)[:, None]
    covers = prices >= fixed + network / expit((8 - prices) / spread)
    by_search = np.where(covers.any(axis=0), prices[covers.argmax(axis=0), 0], np.nan)

    assert 20 < np.isnan(by_search).sum() < 180
    solved = break_even_price(fixed, network, 8.0, spread)
    assert solved == pytest.approx(by_search, abs=0.0021, nan_ok=True)
