"""Counterflow heat exchangers and hot-water radiators."""

import numpy as np

from georisk._arrays import Real
from georisk.core.units import FOOT

RADIATOR_EXPONENT = 1.3


def log_mean_difference(one_end: Real, other_end: Real) -> Real:
    """Log-mean of the temperature differences at an exchanger's two ends [K]. Both are positive.

    >>> round(float(log_mean_difference(10.0, 3.0)), 3), float(log_mean_difference(5.0, 5.0))
    (5.814, 5.0)
    """
    excess = one_end / other_end - 1
    nonzero = np.where(excess == 0, 1e-300, excess)
    return other_end * (nonzero / np.log1p(nonzero))


def exchanger_area(
    duty: Real, coefficient: Real, mean_difference: Real, correction: Real = 1.0
) -> Real:
    """Surface [m2] that passes `duty` [W] across a log-mean difference [K].

    `coefficient` is the overall one [W/m2/K]. `correction` is 1 for pure counterflow, and less for
    a shell-and-tube exchanger. Source: He (2015), Eq. 2.27; Reber (2013), Eq. 3.5.

    >>> exchanger_area(1e6, 5000.0, 4.0)
    50.0
    """
    return duty / (coefficient * correction * mean_difference)


def radiator_mean_difference(
    load_fraction: Real, design_difference: Real, exponent: Real = RADIATOR_EXPONENT
) -> Real:
    """Log-mean excess of a radiator over its room [K] at a fraction of its design load.

    A radiator's output goes as that excess to the power `exponent`. He (2015), Eq. 2.29, and Reber
    (2013), Eq. 3.9, both print the exponent on the load instead.

    >>> round(float(radiator_mean_difference(0.5, 40.0)), 2)
    23.47
    """
    return design_difference * load_fraction ** (1 / exponent)


def cold_end_at_fixed_drop(mean_difference: Real, drop: Real) -> Real:
    """The smaller end difference [K], given the log-mean and the gap `drop` between the ends [K].

    For a radiator whose water always cools by `drop`, this is its return less the room.

    >>> round(float(cold_end_at_fixed_drop(log_mean_difference(60.0, 20.0), 40.0)), 9)
    20.0
    """
    return drop / np.expm1(drop / mean_difference)


def cold_end_at_fixed_supply(mean_difference: Real, hot_end: Real, steps: int = 3) -> Real:
    """The smaller end difference [K], given the log-mean and the larger one, `hot_end` [K].

    For a radiator with a constant supply temperature, this is its return less the room. The mean
    lies between zero and `hot_end`. One Newton step is good to 0.1% of `hot_end`, three to 1e-9.

    >>> round(float(cold_end_at_fixed_supply(log_mean_difference(60.0, 20.0), 60.0)), 6)
    20.0
    """
    # Solves (1 - exp(-u)) / u = ratio for u = ln(hot end / cold end), on the equation's logarithm.
    ratio = np.clip(mean_difference / hot_end, 1e-12, 1 - 1e-12)
    u = 1 / ratio - ratio
    for _ in range(steps):
        cooled = -np.expm1(-u)
        slope = np.where(u < 1e-4, -0.5, (1 - cooled) / cooled - 1 / u)
        u = u - np.log(cooled / (u * ratio)) / slope
    return hot_end * np.exp(-u)


def shell_and_tube_cost(area: Real) -> Real:
    """Price [USD, before any price index] of a shell-and-tube exchanger of `area` [m2].

    Source: He (2015), Eq. 2.33, which gives no unit; we take its area to be in square feet. The
    fit rises again below 0.9 m2, so it is held there.

    >>> round(float(shell_and_tube_cost(100.0)), -2)
    21700.0
    """
    size = np.log(np.maximum(area, 0.9) / FOOT**2)
    return np.exp(8.821 + size * (0.0681 * size - 0.30863))
