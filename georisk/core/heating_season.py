"""A year of daily temperatures as a sine wave with a January cold spell (Reber 2013, Eq. 3.1)."""

from typing import NamedTuple

import numpy as np

from georisk._arrays import Real

DAYS = 365
COLD_SPELL_DAYS = 5

# The phase is 0 on the coldest day and pi on the warmest. Each phase comes twice a year.
_DAYS_PER_RADIAN = DAYS / np.pi
_END_OF_COLD_SPELL = COLD_SPELL_DAYS / _DAYS_PER_RADIAN
_GAUSS_LEGENDRE = ((-(0.6**0.5), 5 / 9), (0.0, 8 / 9), (0.6**0.5, 5 / 9))


class Level(NamedTuple):
    """`days` of the year on which the air is `deficit` [K] colder than the balance temperature."""

    deficit: Real
    days: Real


def ordinary_days(annual_mean: Real, january_mean: Real, balance: Real) -> list[Level]:
    """The 360 days outside the cold spell as four levels, to sum any smooth function of the load.

    Three are Gauss-Legendre nodes over the heating season and the last is the summer. Buildings
    need no space heat above `balance`. The three temperatures may be in K or degrees Celsius.

    >>> levels = ordinary_days(8.4, -4.0, 18.3)
    >>> [round(float(level.days)) for level in levels]
    [79, 127, 79, 75]
    """
    swing, end = _season(annual_mean, january_mean, balance)
    half = (end - _END_OF_COLD_SPELL) / 2
    levels = []
    for node, weight in _GAUSS_LEGENDRE:
        air = annual_mean - swing * np.cos(_END_OF_COLD_SPELL + half * (1 + node))
        levels.append(Level(np.maximum(balance - air, 0.0), _DAYS_PER_RADIAN * half * weight))
    return [*levels, Level(0.0, DAYS - _DAYS_PER_RADIAN * end)]


def degree_days(annual_mean: Real, january_mean: Real, cold_spell: Real, balance: Real) -> Real:
    """Heating degree-days [K day] of the sine wave, with its five coldest days at `cold_spell`.

    >>> round(float(degree_days(8.0, 8.0, 8.0, 18.0)))
    3650
    """
    swing, end = _season(annual_mean, january_mean, balance)
    steady = (balance - annual_mean) * (end - _END_OF_COLD_SPELL)
    wave = swing * (np.sin(end) - np.sin(_END_OF_COLD_SPELL))
    spell = COLD_SPELL_DAYS * np.maximum(balance - cold_spell, 0.0)
    return _DAYS_PER_RADIAN * (steady + wave) + spell


def _season(annual_mean: Real, january_mean: Real, balance: Real) -> tuple[Real, Real]:
    """The wave's amplitude, and the phase at which heating stops."""
    swing = np.maximum(annual_mean - january_mean, 1e-12)
    end = np.arccos(np.clip((annual_mean - balance) / swing, -1.0, 1.0))
    return swing, np.maximum(end, _END_OF_COLD_SPELL)
