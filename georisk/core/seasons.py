"""Heating and cooling seasons of a year whose temperature is half a sine wave (He 2015, Eq. 2.12).

Day n has T = coldest + (warmest - coldest) sin(pi n / 365). A day's load is in proportion to its
degrees below, or above, a base temperature.
"""

import math
from dataclasses import dataclass

import numpy as np

from georisk._arrays import Real

_QUARTER_TURN = math.pi / 2
# Gauss-Legendre on 0 to 1.
_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


@dataclass(frozen=True)
class Season:
    """A seasonal load, as fractions of its peak.

    load_factor: its mean over the whole year; zero if there is no such season.
    levels: (share of the year, load) pairs, whose weighted sum integrates over the season.
    """

    load_factor: Real
    levels: tuple[tuple[Real, Real], ...]


def seasons(coldest: Real, warmest: Real, base: Real) -> tuple[Season, Season]:
    """The heating and the cooling season, from three temperatures on one scale.

    >>> heating, cooling = seasons(-2.2, 22.3, 18.3)
    >>> round(float(heating.load_factor), 3), round(float(cooling.load_factor), 3)
    (0.287, 0.245)
    """
    base_level = (base - coldest) / np.maximum(warmest - coldest, 1e-9)
    change = np.arcsin(np.clip(base_level, 0.0, 1.0))
    return (
        _season(0.0, change, base_level, peak_level=0.0),
        _season(change, _QUARTER_TURN - change, base_level, peak_level=1.0),
    )


def _season(start: Real, span: Real, base_level: Real, peak_level: float) -> Season:
    """The year is symmetric, so angles run over a quarter turn. A level is a sine."""
    reach = np.where(span > 0, peak_level - base_level, math.inf)
    share = span / _QUARTER_TURN
    levels = tuple(
        (weight * share, np.clip((np.sin(start + node * span) - base_level) / reach, 0.0, 1.0))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return Season(sum(days * load for days, load in levels), levels)
