"""A pumped low-temperature well on the US Atlantic Coastal Plain, in 1978 dollars.

Source: Weissbrod & Barron (1979), Appendix A. It sizes everything for 500 gal/min; scaling in
proportion to other flows is our assumption.
"""

import numpy as np

from georisk._arrays import Real
from georisk.core.units import (
    BTU,
    FAHRENHEIT_DEGREE,
    FOOT,
    GALLON,
    HORSEPOWER,
    HOUR,
    KILOWATT_HOUR,
    YEAR,
)

REFERENCE_FLOW = 500 * GALLON / 60  # m3/s
WELL_DEPTH_RANGE = (0.0, 9_000 * FOOT)  # m; the deepest well that the source prices
WELL_COST_PEAK = 15_700 * FOOT  # m; past it the polynomial falls
LEAST_LIFT = 42 * FOOT  # m; below it both pump fits turn negative
_FROM_1976 = 1.2578554**2


def well_cost(depth: Real) -> Real:
    """Cost of one well [USD 1978] of `depth` [m], held level past WELL_COST_PEAK.

    >>> round(float(well_cost(5500 * FOOT)), -3)
    263000.0
    """
    feet = np.minimum(depth, WELL_COST_PEAK) / FOOT
    return _FROM_1976 * feet * (((-4.17e-11 * feet + 1e-6) * feet - 3.833e-3) * feet + 28)


def heat_output(flow: Real, cooling: Real) -> Real:
    """Heat [W] from `flow` [m3/s] cooled by `cooling` [K]: 250,000 Btu/h per degF at 500 gal/min.

    >>> round(heat_output(REFERENCE_FLOW, 75 * FAHRENHEIT_DEGREE) / 1e6, 2)
    5.5
    """
    return flow / REFERENCE_FLOW * cooling * (250_000 * BTU / HOUR / FAHRENHEIT_DEGREE)


def pump_rating(flow: Real, lift: Real) -> Real:
    """Rated power [W] of the pump that raises `flow` [m3/s] by `lift` [m]."""
    return flow / REFERENCE_FLOW * HORSEPOWER * np.maximum(0.184 / FOOT * lift - 7.7, 0)


def pump_electricity(flow: Real, lift: Real) -> Real:
    """Electric power [W] that the pump draws at its full `flow` [m3/s] and `lift` [m]."""
    kilowatt_hours_a_year = np.maximum(1500 / FOOT * lift - 63_000, 0)
    return flow / REFERENCE_FLOW * (KILOWATT_HOUR / YEAR) * kilowatt_hours_a_year
