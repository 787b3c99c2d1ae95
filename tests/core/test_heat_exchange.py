import numpy as np
import pytest
from scipy.integrate import quad

from georisk.core import heat_exchange as hx


def test_area_equals_the_integral_along_the_exchanger():
    duty, coefficient, hot_end, cold_end = 2e6, 1500.0, 35.0, 3.0
    integral, _ = quad(
        lambda q: 1 / (coefficient * (cold_end + (hot_end - cold_end) * q / duty)), 0, duty
    )
    mean = hx.log_mean_difference(hot_end, cold_end)
    assert hx.exchanger_area(duty, coefficient, mean) == pytest.approx(integral)
    assert hx.exchanger_area(duty, coefficient, mean, 0.8) == pytest.approx(integral / 0.8)


def test_log_mean_is_symmetric_and_between_the_geometric_and_arithmetic_means():
    a, b = np.random.default_rng(0).uniform(0.1, 200, (2, 1000))
    b[:10] = a[:10] * (1 + np.logspace(-16, -7, 10))
    mean = hx.log_mean_difference(a, b)
    np.testing.assert_allclose(mean, hx.log_mean_difference(b, a), rtol=1e-12)
    assert (mean >= np.sqrt(a * b) * (1 - 1e-12)).all()
    assert (mean <= (a + b) / 2 * (1 + 1e-12)).all()


def test_radiator_output_goes_as_the_excess_to_the_power_1_3():
    load = np.linspace(0, 1, 11)
    np.testing.assert_allclose((hx.radiator_mean_difference(load, 36.0) / 36) ** 1.3, load)


@pytest.mark.parametrize(("steps", "tolerance"), [(1, 1e-3), (3, 1e-9)])
def test_cold_ends_invert_the_log_mean(steps, tolerance):
    cold = 60 * np.concatenate([np.logspace(-12, -0.001, 500), 1 - np.logspace(-10, -3, 20)])
    mean = hx.log_mean_difference(60.0, cold)
    np.testing.assert_allclose(hx.cold_end_at_fixed_drop(mean, 60 - cold), cold, rtol=1e-6)
    np.testing.assert_allclose(
        hx.cold_end_at_fixed_supply(mean, 60.0, steps), cold, atol=60 * tolerance
    )
