"""Regional resource estimates from sparse data (He 2015, Eqs. 2.1, 2.4 to 2.11 and 3.16)."""

import numpy as np

from georisk._arrays import Array, Real

WATER_HEAT_CAPACITY = 4186.0  # J/kg/K


def heat_flow(flow: Real, temperature_drop: Real) -> Real:
    """Heat [W] given up by a `flow` of water [kg/s] that cools by `temperature_drop` [K].

    >>> heat_flow(50.0, 100.0)
    20930000.0
    """
    return flow * WATER_HEAT_CAPACITY * temperature_drop


def potassium_magnesium_temperature(potassium: Real, magnesium: Real) -> Real:
    """Temperature [K] at which water last equilibrated with rock, from its solutes [mg/kg].

    Giggenbach's geothermometer. He's Eq. 2.1 adds the logarithm and says molar; so read, 30 and 1
    mg/kg would give water below freezing.

    >>> round(float(potassium_magnesium_temperature(30.0, 1.0)) - 273.15)
    126
    """
    return 4410 / (14.0 - np.log10(potassium * potassium / magnesium))


def fitted_gradient(depth: Array, rise: Array) -> Real:
    """Least-squares gradient [K/m] of a line through the surface temperature (Eq. 3.16).

    `rise` [K] above the surface is measured at `depth` [m], along the last axis of both.
    """
    return np.sum(depth * rise, axis=-1) / np.sum(depth * depth, axis=-1)


def weighted_mean(values: Array, weights: Array) -> Real:
    """Along the last axis: favorability by area (Eq. 2.6), reservoirs by potential (2.7-2.10)."""
    return np.sum(values * weights, axis=-1) / np.sum(weights, axis=-1)
