"""Heat lost through a well's cement, annulus and insulation, and inflow from its reservoir.

Source: Sapre (1974), Eqs. 28 to 41, after Willhite (1967). Resistances are per metre of well
[K m/W]; those of steel and of the water's film are too small to count. Diameters are in m.
"""

import math

import numpy as np

from georisk._arrays import Real
from georisk.core.units import GRAVITY

DARCY = 9.869233e-13  # m2
_STEFAN_BOLTZMANN = 5.670374e-8  # W/(m2 K4)
_PRANDTL = 0.70  # of air


def shell_resistance(inner: Real, outer: Real, conductivity: Real) -> Real:
    """Of a solid ring, with `conductivity` in W/(m K)."""
    return np.log(outer / inner) / (2 * math.pi * conductivity)


def air_gap_resistance(
    inner: Real,
    outer: Real,
    hot: Real,
    cold: Real,
    conductivity: Real,
    inner_emissivity: Real,
    outer_emissivity: Real,
) -> Real:
    """Of air at one atmosphere between walls at `hot` and `cold` [K]; zero if there is no gap.

    Radiation acts beside natural convection, or beside conduction where the air lies still.
    """
    mean = (hot + cold) / 2
    # Sutherland's viscosity over the density of an ideal gas.
    kinematic = 1.458e-6 * mean * np.sqrt(mean) / (mean + 110.4) * (mean / 353.0)
    gap = (outer - inner) / 2
    grashof = GRAVITY * gap * gap * gap * np.abs(hot - cold) / (mean * kinematic * kinematic)
    stirring = np.maximum(0.049 * np.cbrt(grashof * _PRANDTL) * _PRANDTL**0.074, 1)
    through_air = shell_resistance(inner, outer, conductivity * stirring)
    exchange = 1 / (1 / inner_emissivity + inner / outer * (1 / outer_emissivity - 1))
    radiation = _STEFAN_BOLTZMANN * exchange * (hot * hot + cold * cold) * (hot + cold)
    return through_air / (1 + through_air * math.pi * inner * radiation)


def depth_for_rise(rise: Real, gradient: Real, relaxation_length: Real) -> Real:
    """The depth [m] from which water reaches the surface `rise` [K] warmer than the ground there.

    It inverts `wellbore.ramey_temperature_drop`, for a `gradient` in K/m. No depth gives more than
    gradient times `relaxation_length` [m]; past that the result is infinite.

    >>> round(float(depth_for_rise(100.0, 0.05, 1e9)))
    2000
    """
    needed = np.minimum(rise / (gradient * relaxation_length), 1)
    with np.errstate(divide="ignore"):
        return -relaxation_length * np.log1p(-needed)


def radial_drawdown(volume_flow: Real, viscosity: Real, flow_capacity: Real) -> Real:
    """Pressure [Pa] lost in steady radial flow [m3/s] to a well, by Darcy's law.

    `flow_capacity` [m3] is permeability times thickness over ln(drainage radius / well radius).
    """
    return viscosity * volume_flow / (2 * math.pi * flow_capacity)
