"""A town's roads, buildings and demand: as given, or estimated from population and climate."""

from dataclasses import dataclass

import numpy as np

from georisk._arrays import Mask, Real
from georisk.core import heating_season
from georisk.core.units import BTU, DAY, KILOMETRE, YEAR
from georisk.models.declare import Values

# What the 40 towns behind the estimates span.
FITTED_POPULATION = (22_000, 80_000)
FITTED_JANUARY_MEAN = (-6.0, 1.0)  # degC

_SMALL_TOWN = 40_000
_KILO_BTU = 1000 * BTU


@dataclass(frozen=True)
class Buildings:
    """Residential or commercial buildings, and their share of all floor area."""

    count: Real
    floor_share: Real


@dataclass(frozen=True)
class Town:
    """Lengths in m, loads in W, `heat` in J a year. `levels`: (fraction of design load, days)."""

    mains: Real
    units: Real
    residential: Buildings
    commercial: Buildings
    design_load: Real
    extreme_load: Real
    heat: Real
    levels: list[tuple[Real, Real]]
    infeasible: dict[str, Mask]


def describe_town(v: Values) -> Town:
    units = _given(v.housing_units, v.population * v.units_per_person)
    homes = _given(v.residential_buildings, units * v.buildings_per_unit)
    home_floor = _given(v.residential_floor, units * (732 + v.unit_floor_offset) + 2180 * homes)
    shops = _given(v.commercial_buildings, v.population * v.commercial_buildings_per_person)
    shop_floor = _given(v.commercial_floor, shops * v.commercial_building_floor)
    floor = home_floor + shop_floor

    space = home_floor * v.residential_space_heat + shop_floor * v.commercial_space_heat
    water = home_floor * v.residential_water_heat + shop_floor * v.commercial_water_heat
    per_kelvin = space * (v.demand_multiplier * _KILO_BTU / (v.reference_degree_days * DAY))
    base_load = water * (v.demand_multiplier * _KILO_BTU / YEAR)

    def load(deficit: Real) -> Real:
        return base_load + per_kelvin * deficit

    balance = v.balance_temperature
    design, extreme = _minimum_temperatures(v)
    design_load = load(np.maximum(balance - design, 0.0))
    degree_days = heating_season.degree_days(v.annual_mean, v.january_mean, design, balance)
    days = heating_season.ordinary_days(v.annual_mean, v.january_mean, balance)
    return Town(
        mains=_roads(v) * v.road_coverage,
        units=units,
        residential=Buildings(homes, home_floor / floor),
        commercial=Buildings(shops, shop_floor / floor),
        design_load=design_load,
        extreme_load=load(np.maximum(balance - extreme, 0.0)),
        heat=base_load * YEAR + per_kelvin * (degree_days * DAY),
        levels=[(load(level.deficit) / design_load, level.days) for level in days],
        infeasible={
            "the town needs no heat": design_load <= 0,
            "there are more residential buildings than dwellings": homes > units,
            "there is floor area but no building": ((homes == 0) & (home_floor > 0))
            | ((shops == 0) & (shop_floor > 0)),
            "january_mean is above annual_mean": v.january_mean > v.annual_mean,
            "january_minimum is above january_mean": design > v.january_mean,
            "extreme_minimum is above january_minimum": extreme > design,
        },
    )


def beyond_fits(v: Values) -> dict[str, Mask]:
    """The draws that use an estimate outside the towns that it was fitted to."""
    flags = {}
    counts = (v.road_length, v.housing_units, v.commercial_buildings)
    if any(count is None for count in counts):
        low, high = FITTED_POPULATION
        name = f"roads and buildings from population ({low:,} to {high:,} people)"
        flags[name] = (v.population < low) | (v.population > high)
    if v.january_minimum is None or v.extreme_minimum is None:
        coldest, mildest = FITTED_JANUARY_MEAN
        name = f"minimum temperatures from january_mean ({coldest:g} to {mildest:g} degC)"
        flags[name] = (v.january_mean < coldest) | (v.january_mean > mildest)
    return flags


def _given(value: Real | None, estimate: Real) -> Real:
    return estimate if value is None else value


def _roads(v: Values) -> Real:
    smallness = np.clip(v.population / _SMALL_TOWN, 1e-9, 1.0) ** -v.small_town_road_exponent
    estimate = v.road_per_person * (v.population * smallness / KILOMETRE)
    return KILOMETRE * np.minimum(_given(v.road_length, estimate), v.land_area * v.max_road_density)


def _minimum_temperatures(v: Values) -> tuple[Real, Real]:
    """January's mean minimum and the year's extreme. The fitted lines cross in the tropics."""
    fitted = -5.08 + 1.14 * v.january_mean + v.january_minimum_offset
    january = _given(v.january_minimum, np.minimum(fitted, v.january_mean))
    fitted = -10.76 + 1.484 * january + v.extreme_minimum_offset
    return january, _given(v.extreme_minimum, np.minimum(fitted, january))
