"""Sizes a town's doublets, mains and exchangers for one production temperature."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk._arrays import Mask, Real
from georisk.core import heat_exchange, town_network
from georisk.core.heating_season import COLD_SPELL_DAYS
from georisk.core.hydraulics import pipe_pressure_drop, pump_power
from georisk.core.units import DAY, KILOMETRE
from georisk.models.declare import Values
from georisk.models.town_heating.town import Town

SPECIFIC_HEAT = 4180.0  # J/kg/K
DENSITY = 1000.0  # kg/m3


@dataclass(frozen=True)
class Design:
    """In SI. `flow` is one doublet's and `network_power` the whole town's, both at design load."""

    drop: Real
    mean_difference: Real
    doublets: Real
    flow: Real
    diameter: Real
    network_power: Real
    depth: Real


class RadiatorLevel(NamedTuple):
    """The radiators on one kind of day, which is the same at every production temperature."""

    load: Real
    cooling: Real
    film_load: Real
    weight: Real


def workable(v: Values, temperature: Real) -> Mask:
    """Whether water at `temperature` can heat the radiators, and needs a well at all."""
    return (
        (temperature > v.radiator_supply_temperature)
        & (temperature > v.radiator_return_temperature + v.pinch)
        & (temperature + v.well_temperature_loss > v.annual_mean)
    )


def size(v: Values, town: Town, temperature: Real) -> Design:
    drop, _, mean_difference = _exchanger(v, temperature)
    line_loss = town.mains * (v.line_loss / KILOMETRE)
    full_flow_drop = town.design_load / (SPECIFIC_HEAT * v.flow)
    # Cooling in the mains costs capacity. A town too small for one doublet throttles it.
    doublets = np.maximum((full_flow_drop + line_loss) / drop, 1.0)
    flow = v.flow * (full_flow_drop / np.maximum(drop - line_loss, full_flow_drop))
    diameter = town_network.pipe_diameter(flow)
    # Each plant pumps its share of the mains, so together they pump one flow over the whole length.
    friction = pipe_pressure_drop(flow, diameter, town.mains, DENSITY, v.friction_factor)
    return Design(
        drop=drop,
        mean_difference=mean_difference,
        doublets=doublets,
        flow=flow,
        diameter=diameter,
        network_power=pump_power(flow, friction, DENSITY, v.network_pump_efficiency),
        depth=KILOMETRE * (temperature + v.well_temperature_loss - v.annual_mean) / v.gradient,
    )


def radiator_levels(v: Values, town: Town) -> list[RadiatorLevel]:
    hot_end = v.radiator_supply_temperature - v.room_temperature
    cold_end = v.radiator_return_temperature - v.room_temperature
    at_design = heat_exchange.log_mean_difference(hot_end, cold_end)
    levels = []
    for fraction, days in town.levels:
        load = np.maximum(fraction, 1e-6)
        mean = heat_exchange.radiator_mean_difference(load, at_design, v.radiator_exponent)
        cooling = hot_end - heat_exchange.cold_end_at_fixed_supply(mean, hot_end, steps=1)
        film_load = np.exp((1 - town_network.FILM_EXPONENT) * np.log(load))
        levels.append(RadiatorLevel(load, cooling, film_load, load * load * load * days))
    return levels


def pumping_time(v: Values, levels: list[RadiatorLevel], temperature: Real) -> Real:
    """Time [s] at design power that equals a year's pumping. Power goes as the cube of flow."""
    drop, cold_end, mean_difference = _exchanger(v, temperature)
    days: Real = COLD_SPELL_DAYS
    if np.all(drop >= v.max_temperature_drop):
        # The water may cool no further, so flow follows load.
        return DAY * sum((level.weight for level in levels), days)

    hot_end = temperature - v.radiator_supply_temperature
    radiator_drop = v.radiator_supply_temperature - v.radiator_return_temperature
    resistance = town_network.film_resistance(drop) + town_network.film_resistance(radiator_drop)
    for level in levels:
        approach = town_network.part_load_cold_end(
            hot_end,
            level.cooling,
            mean_difference / resistance * level.film_load,
            guess=cold_end * level.load,
        )
        ratio = drop / np.clip(hot_end + level.cooling - approach, drop, v.max_temperature_drop)
        days = days + level.weight * (ratio * ratio * ratio)
    return DAY * days


def _exchanger(v: Values, temperature: Real) -> tuple[Real, Real, Real]:
    """At design load: the well water's drop, the cold end's difference, and the log-mean [K]."""
    span = temperature - v.radiator_return_temperature
    drop = np.minimum(span - v.pinch, v.max_temperature_drop)
    hot_end = temperature - v.radiator_supply_temperature
    return drop, span - drop, heat_exchange.log_mean_difference(hot_end, span - drop)
