import numpy as np
import pytest

from georisk.core.cash_flow import bicycle_capital_charge, internal_rate, level_value, present_value


def nearest_root(flow):
    roots = np.roots(flow[::-1])
    rates = 1 / roots[(roots.imag == 0) & (roots.real > 0)].real - 1
    rates = rates[(rates > -0.99) & (rates < 100)]
    return rates[np.abs(rates).argmin()] if rates.size else np.nan


@pytest.mark.parametrize("noise", [0, 1])
def test_internal_rate_is_the_polynomials_root_nearest_zero(noise):
    rng, count = np.random.default_rng(noise), 600
    income = rng.uniform(-1, 6, count) - np.arange(25)[:, None] * rng.uniform(-0.1, 0.4, count)
    income += noise * rng.normal(size=income.shape)
    flows = np.vstack([np.tile(-(10 ** rng.uniform(-0.5, 2, count)), (3, 1)), income])
    expected = np.array([nearest_root(flow) for flow in flows.T])
    assert 50 < np.isnan(expected).sum() < count - 50
    found = internal_rate(flows)
    tied = np.isclose(found, -expected, rtol=0.02)
    assert tied.sum() <= 2
    np.testing.assert_allclose(found[~tied], expected[~tied], atol=1e-8)


def test_a_rate_does_not_depend_on_its_neighbours():
    flows = np.vstack([np.full(50, -30.0), np.random.default_rng(3).uniform(-1, 9, (20, 50))])
    alone = [internal_rate(flows[:, [n]])[0] for n in range(50)]
    np.testing.assert_array_equal(internal_rate(flows), alone)


def test_flows_of_one_sign_or_with_gaps_have_no_rate():
    flows = np.array([[0, 0, 1, -1, np.nan], [0, 2, 1, 0, 2], [0, 3, 1, -1, -1]], dtype=float)
    assert np.isnan(internal_rate(flows)).all()


@pytest.mark.parametrize("factor", [0.9, 1.0, 1.05])
def test_level_value_is_the_present_value_of_ones(factor):
    assert level_value(20, factor) == pytest.approx(present_value(np.ones((20, 1)), factor)[0])


def test_bicycles_revenue_leaves_the_investors_whole_after_tax():
    rate, inflation, years, tax, levy = 0.08, 0.03, 20, 0.35, 0.01
    year = np.arange(1, years + 1)
    growth, discount = (1 + inflation) ** year, (1 + rate) ** -year.astype(float)
    charge = bicycle_capital_charge(rate, inflation, years, tax, levy, 1.0)
    before_tax = (charge / (growth * discount).sum() - levy) * growth
    after_tax = before_tax - tax * (before_tax - 1 / years)
    assert (after_tax * discount).sum() == pytest.approx(1)
