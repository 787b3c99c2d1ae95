"""How much a reservoir can yield: by the heat in its volume, or by its area."""

import numpy as np

from georisk._arrays import Real
from georisk.core import water
from georisk.core.units import to_celsius

POWER_DENSITY_RANGE = (348.15, 613.15)  # K

# Power density [W/m2] is a exp(b T), with T in degC.
POWER_DENSITY_TRENDS = {"main_sequence": (0.4084, 0.0144), "all_fields": (1.10, 0.00856)}

# Source: HIP-RA-X (GEOPHIRES-X 3.11.12), which marks the table as uncited. degC, and efficiency.
_UTILISATION = np.array(
    [
        *((25, 0.0), (30, 0.0057), (70, 0.1177), (80, 0.13), (110, 0.22), (120, 0.26)),
        *((200, 0.38), (220, 0.40), (373.946, 0.40), (600, 0.50)),
    ]
).T


def heat_and_exergy(temperature: Real, reference: Real, pressure: Real = 0.0) -> tuple[Real, Real]:
    """Enthalpy and exergy [J/kg] of water at `temperature` over that at `reference` [K].

    Both states are at `pressure` [Pa], or without one are saturated liquid.
    """
    hot_enthalpy, hot_entropy = water.properties(temperature, pressure, "enthalpy", "entropy")
    enthalpy, entropy = water.properties(reference, pressure, "enthalpy", "entropy")
    heat = hot_enthalpy - enthalpy
    return heat, heat - reference * (hot_entropy - entropy)


def utilisation_efficiency(temperature: Real) -> Real:
    """Electricity over exergy, for a reservoir at `temperature` [K], from HIP-RA-X's table.

    >>> round(float(utilisation_efficiency(413.15)), 3)
    0.29
    """
    return np.interp(to_celsius(temperature), *_UTILISATION)


def producible_share(temperature: Real) -> Real:
    """HIP-RA-X's "producible heat" over the exergy, for a reservoir at `temperature` [K]."""
    # Rounded, so that a stated 90 or 150 degC stays on its own side of the steps.
    celsius = np.round(to_celsius(temperature), 9)
    return np.select([celsius <= 90, celsius >= 150], [0.43, 0.66], 0.0038 * celsius + 0.085)


def power_density(temperature: Real, trend: str = "main_sequence") -> Real:
    """Net electric power per production area [W/m2, equal to MW/km2], at `temperature` [K].

    `main_sequence` is the trend on the chart of Wilmarth (2019), which overestimates compressional
    volcanic arcs hotter than about 520 K. `all_fields` is our fit to all 108 fields of the data
    set of Wilmarth, Stimac & Ganefianto (2021); its logarithmic residuals have an sd of 0.83.

    >>> power_density(np.array([423.15, 523.15])).round(1)
    array([ 3.5, 14.9])
    """
    scale, growth = POWER_DENSITY_TRENDS[trend]
    return scale * np.exp(growth * to_celsius(temperature))
