"""Electricity from hot water: its exergy, and the share of that which a plant makes use of."""

from typing import NamedTuple

import numpy as np

from georisk._arrays import Real
from georisk.core.interpolation import horner
from georisk.core.units import ZERO_CELSIUS, from_celsius, to_celsius

AMBIENT_RANGE = (278.15, 298.15)  # K; the fits are extrapolated beyond it
# The source states no ranges. These are ours: where the fits rise with temperature and the plant
# type is in use.
INLET_RANGES = {
    "subcritical_orc": (343.15, 473.15),
    "supercritical_orc": (363.15, 523.15),
    "single_flash": (423.15, 648.15),
    "double_flash": (423.15, 648.15),
}

Quadratic = tuple[float, float, float]  # in degC, highest power first


class _Fits(NamedTuple):
    """Each fit at an ambient temperature of 5, 15 and 25 degC."""

    efficiency: tuple[Quadratic, Quadratic, Quadratic]
    outlet: tuple[Quadratic, Quadratic, Quadratic]


# Source: GEOPHIRES-X 3.11.12.
_FITS = {
    "subcritical_orc": _Fits(
        ((0, 2.746e-3, -8.3806e-2), (0, 2.713e-3, -9.1841e-2), (0, 2.676e-3, -0.1012)),
        ((0, 0.0894, 55.6), (0, 0.0894, 62.6), (0, 0.0894, 69.6)),
    ),
    "supercritical_orc": _Fits(
        (
            (-1.55e-5, 7.604e-3, -0.378),
            (-1.499e-5, 7.4268e-3, -0.37915),
            (-1.55e-5, 7.55136e-3, -0.4041),
        ),
        ((0, 0.02, 49.26), (0, 0.02, 56.26), (0, 0.02, 63.26)),
    ),
    "single_flash": _Fits(
        (
            (-4.27318e-7, 8.65629e-4, 0.178931),
            (-5.85412e-7, 9.68352e-4, 0.158056),
            (-7.78996e-7, 1.0923e-3, 0.133708),
        ),
        (
            (-1.11519e-3, 0.779126, -10.2242),
            (-1.10232e-3, 0.783893, -5.17039),
            (-1.08914e-3, 0.788562, -0.189707),
        ),
    ),
    "double_flash": _Fits(
        (
            (-1.2e-6, 1.22731e-3, 0.226956),
            (-1.42165e-6, 1.3705e-3, 0.199847),
            (-1.66771e-6, 1.53079e-3, 0.169439),
        ),
        (
            (-7.70928e-4, 0.502466, 5.22091),
            (-7.69455e-4, 0.509406, 11.6859),
            (-7.67751e-4, 0.516356, 18.0798),
        ),
    ),
}
PLANTS = tuple(_FITS)

# Specific heat of liquid water, A + B T + C T^2 [J/(kg K)], with its source's unit factors.
_A, _B, _C = (term * 2.2046e6 / 947.83 for term in (4.04165, -1.204e-2, 1.605e-5))
EXERGY_TERMS = 5
_Polynomial = tuple[Real, ...]


def exergy_terms(ambient: Real) -> _Polynomial:
    """For `exergy`: EXERGY_TERMS numbers that depend only on the `ambient` temperature [K]."""
    cubic = (_C / 3, (_B - _C * ambient) / 2, _A - _B * ambient)
    constant = _A * ambient * np.log(ambient) - horner(ambient, *cubic, 0.0)
    return (-_A * ambient, *cubic, constant)


def exergy(temperature: Real, terms: _Polynomial) -> Real:
    """Exergy [J/kg] of liquid water at `temperature` [K], which has the shape of the result.

    Source: the integral of GEOPHIRES-X's specific heat, a logarithm and a cubic.

    >>> round(float(exergy(423.15, exergy_terms(288.15))) / 1e3)
    102
    """
    total = np.log(temperature)
    total *= terms[0]
    total += horner(temperature, *terms[1:])
    return total


def efficiency_polynomial(plant: str, ambient: Real) -> _Polynomial:
    """For `horner`: gross electricity over exergy, against the inlet temperature [K]."""
    return _in_kelvin(_FITS[plant].efficiency, ambient)


def outlet_polynomial(plant: str, ambient: Real) -> _Polynomial:
    """For `horner`: the temperature [K] of water leaving the plant, against that entering [K]."""
    *powers, constant = _in_kelvin(_FITS[plant].outlet, ambient)
    return (*powers, from_celsius(constant))


def logistic_efficiency(temperature: Real, width: Real = 40.0, midpoint: Real = 400.0) -> Real:
    """Gross electricity over exergy, for the best of binary and flash plants; all in K.

    Source: Beckers et al. (2013), Eq. 2, with its alpha as `width` and beta as `midpoint`.

    >>> round(float(logistic_efficiency(400.0)), 3)
    0.415
    """
    return 0.21 + 0.41 / (1 + np.exp((midpoint - temperature) / width))


def _in_kelvin(fits: tuple[Quadratic, Quadratic, Quadratic], ambient: Real) -> _Polynomial:
    warmth = (to_celsius(ambient) - 15) / 10
    colder, warmer = np.maximum(-warmth, 0.0), np.maximum(warmth, 0.0)
    a, b, c = (
        mild + (cold - mild) * colder + (warm - mild) * warmer
        for cold, mild, warm in zip(*fits, strict=True)
    )
    linear, constant = b - 2 * ZERO_CELSIUS * a, c - ZERO_CELSIUS * (b - ZERO_CELSIUS * a)
    return (a, linear, constant) if fits[1][0] else (linear, constant)
