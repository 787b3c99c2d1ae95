"""The climates and homes of GREES, and the user's own."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk._arrays import Array, Mask, Real
from georisk._errors import StudyError
from georisk.core import temperature_bins, units
from georisk.models.declare import Values


class Climate(NamedTuple):
    design_temperature: float  # degF; the source's optimum
    surface_temperature: float  # degF; inferred from Table 3 and the 5 degF between the extremes
    hours: tuple[float, ...]  # a year in each 5 degF bin from 0 to 65 degF


class Housing(NamedTuple):
    heat_fraction: float  # of a detached home's demand
    homes_per_block: float
    hookup_cost: float  # USD


# Table A-1, whose Wilmington and Richmond rows stand for the first two. Its Norfolk row prints
# 558 twice, which shifts every colder bin; this one is repaired.
CLIMATES = {
    "atlantic_city": Climate(
        32, 52.5, (1, 9, 39, 107, 200, 369, 682, 816, 752, 708, 668, 731, 721)
    ),
    "salisbury": Climate(36, 55, (1, 0, 11, 28, 186, 307, 533, 702, 710, 712, 695, 704, 758)),
    "norfolk": Climate(38, 57.5, (0, 0, 0, 14, 61, 175, 371, 558, 727, 724, 668, 757, 820)),
}
WARMEST_BIN_EDGE = 65.0  # degF
_BIN_MIDDLES = np.arange(2.5, WARMEST_BIN_EDGE, 5)
_HOURS_IN_A_LEAP_YEAR = 8784

# Appendix A; the townhouse hookup is Table 1's, which is what the source's results use.
HOUSING = {
    "single_family_suburban": Housing(1.0, 7, 380),
    "single_family_dense": Housing(1.0, 12, 380),
    "townhouse": Housing(0.65, 30, 384),
    "garden": Housing(0.35, 60, 60),
    "high_rise": Housing(0.29, 108, 35),
}


@dataclass(frozen=True)
class Weather:
    """A year's temperature bins, asked in degF and answering in hours."""

    temperatures: Array  # K
    durations: Array  # s

    def hours_below(self, temperature: Real) -> Real:
        threshold = units.from_fahrenheit(temperature)
        seconds = temperature_bins.time_below(threshold, self.temperatures, self.durations)
        return seconds / units.HOUR

    def degree_hours_below(self, temperature: Real) -> Real:
        threshold = units.from_fahrenheit(temperature)
        total = temperature_bins.degree_time_below(threshold, self.temperatures, self.durations)
        return total / (units.HOUR * units.FAHRENHEIT_DEGREE)


@dataclass(frozen=True)
class AverageHome:
    """The mean over a neighbourhood's homes."""

    heat_loss: Real  # MMBtu/h per degF
    street: Real  # miles
    hookup_cost: Real  # USD
    overfull: Mask


def by_city(v: Values, name: str) -> Real:
    """The input called `name` if it is given, or else the city's value."""
    given = getattr(v, name)
    return getattr(CLIMATES[v.climate], name) if given is None else given


def weather(v: Values) -> Weather:
    """The user's bins, or else those of the climate."""
    if v.bin_temperatures is None and v.bin_hours is None:
        temperatures, hours = _BIN_MIDDLES, np.array(CLIMATES[v.climate].hours, dtype=float)
    else:
        temperatures, hours = _own_bins(v.bin_temperatures, v.bin_hours)
    return Weather(np.asarray(units.from_fahrenheit(temperatures)), hours * units.HOUR)


def average_home(v: Values) -> AverageHome:
    """Each type has its stated share of the homes, and `housing` has the rest."""
    shares = {name: getattr(v, f"{name}_share") for name in HOUSING}
    stated = sum(shares.values())
    shares[v.housing] = shares[v.housing] + np.maximum(1 - stated, 0)
    mix = [(shares[name], kind) for name, kind in HOUSING.items()]

    fraction = v.heat_fraction
    if fraction is None:
        fraction = sum(share * kind.heat_fraction for share, kind in mix)
    hookup_cost = v.hookup_cost
    if hookup_cost is None:
        hookup_cost = sum(share * kind.hookup_cost for share, kind in mix)
    if v.homes_per_block is None:
        blocks = sum(share / kind.homes_per_block for share, kind in mix)
    else:
        blocks = 1 / v.homes_per_block
    return AverageHome(
        heat_loss=v.home_heat_loss / units.MILLION * fraction,
        street=blocks * v.block_length * (units.FOOT / units.MILE),
        hookup_cost=hookup_cost,
        overfull=stated > 1 + 1e-9,
    )


def _own_bins(
    temperatures: tuple[float, ...] | None, hours: tuple[float, ...] | None
) -> tuple[Array, Array]:
    if temperatures is None or hours is None:
        raise StudyError("bin_temperatures and bin_hours go together. Give both, or neither.")
    if len(temperatures) != len(hours) or not len(hours):
        raise StudyError(
            f"bin_temperatures has {len(temperatures)} values and bin_hours has {len(hours)}. "
            "Give the hours of each bin, in the same order."
        )
    if not np.isfinite([temperatures, hours]).all() or min(hours) < 0:
        raise StudyError("bin_temperatures and bin_hours must be finite, with no negative hours.")
    if sum(hours) > _HOURS_IN_A_LEAP_YEAR:
        raise StudyError(
            f"bin_hours adds up to {sum(hours):,.0f}, which is more than a year. "
            "Give the hours of one average year."
        )
    return np.array(temperatures, dtype=float), np.array(hours, dtype=float)
