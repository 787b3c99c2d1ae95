"""What a town's system costs to build [USD] and to run [USD/year], and how that is levelised."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georisk._arrays import Mask, Real
from georisk.core import costs_2013, drilling, town_network
from georisk.core.annuity import annuity_factor
from georisk.core.heat_exchange import exchanger_area
from georisk.core.hydraulics import pump_power
from georisk.core.units import HOUR, KILOWATT, KILOWATT_HOUR, MILLION, MMBTU
from georisk.models.declare import Values
from georisk.models.town_heating.design import DENSITY, SPECIFIC_HEAT, Design
from georisk.models.town_heating.town import Town

DOLLAR_YEAR = 2012

_SUBSTATION_INSTALLATION = 0.10  # of the retrofit cost
_MPA_S_PER_LITRE = 1e9  # Pa s/m3
_CENTS = 100


class Rates(NamedTuple):
    """Yearly charges on a dollar of field and of surface capital; the worth of a dollar a year."""

    field: Real
    surface: Real
    worth: Real


@dataclass(frozen=True)
class TownCosts:
    """What the production temperature does not change. Capital is before its multiplier."""

    buildings: Real
    substation_installation: Real
    substations_at_one_kelvin: Real
    boilers: Real
    fuel: Real
    upkeep: Real
    full_load_time: Real
    widest_service_pipe: Real


@dataclass(frozen=True)
class Costs:
    """The whole town's, but `well` is one well's and `exploration` one doublet's."""

    well: Real
    exploration: Real
    field: Real
    field_operation: Real
    mains: Real
    mains_operation: Real
    plants: Real
    plants_operation: Real
    buildings: Real
    central: Mask

    @property
    def surface(self) -> Real:
        return self.mains + self.plants + self.buildings

    def yearly(self, rates: Rates) -> Real:
        running = self.field_operation + self.mains_operation + self.plants_operation
        return rates.field * self.field + rates.surface * self.surface + running


def fixed_charge_rates(v: Values) -> Rates:
    """Eq. 3.23. A dollar a year is worth the capital that it could carry."""
    return Rates(v.fixed_charge_rate, v.fixed_charge_rate, 1 / v.fixed_charge_rate)


def cash_flow_rates(v: Values) -> Rates:
    """Eq. 3.24: the field is built in years 1 and 2, the surface in 2 to 4; sales start in 5."""
    year = 1 / (1 + v.discount_rate)
    worth = year**4 * annuity_factor(v.discount_rate, v.lifetime)
    field = (year + year**2) / 2
    surface = (year**2 + 2 * year**3 + 3 * year**4) / 6
    return Rates(field / worth, surface / worth, worth)


def town_costs(v: Values, town: Town) -> TownCosts:
    homes, shops = town.residential.count, town.commercial.count
    retrofit = (
        town.units * (v.unit_retrofit_cost + v.extra_unit_retrofit_cost)
        + homes * (v.building_retrofit_cost - v.extra_unit_retrofit_cost)
        + shops * v.commercial_retrofit_cost
    )
    radiator_drop = v.radiator_supply_temperature - v.radiator_return_temperature
    service: Real = 0.0
    substations: Real = 0.0
    widest: Real = 0.0
    for kind in (town.residential, town.commercial):
        peak = town.extreme_load * kind.floor_share / np.maximum(kind.count, 1e-12)
        bore = town_network.pipe_diameter(peak / (SPECIFIC_HEAT * radiator_drop))
        service = service + kind.count * town_network.service_pipe_cost(bore)
        area = exchanger_area(peak, v.exchanger_coefficient, 1.0)
        substations = substations + kind.count * town_network.plate_exchanger_cost(area)
        widest = np.maximum(widest, bore)
    boiler_load = town.extreme_load - town.design_load
    return TownCosts(
        buildings=retrofit + service * v.service_length,
        substation_installation=_SUBSTATION_INSTALLATION * retrofit,
        substations_at_one_kelvin=substations,
        boilers=boiler_load * (v.boiler_cost / KILOWATT),
        fuel=boiler_load * (v.boiler_hours * HOUR / v.boiler_efficiency * v.gas_price / MMBTU),
        upkeep=town.mains * v.network_upkeep,
        full_load_time=town.heat / town.design_load,
        widest_service_pipe=widest,
    )


def price(v: Values, town: Town, fixed: TownCosts, design: Design, pumping_time: Real) -> Costs:
    well = v.drilling_cost_multiplier * drilling.well_cost(
        design.depth, v.drilling_curve, DOLLAR_YEAR
    )
    exploration = v.exploration_cost_multiplier * costs_2013.exploration_cost(well)
    output = design.flow * (SPECIFIC_HEAT * design.drop)
    wells = 2 * well
    doublet = (
        wells
        + exploration
        + output * (v.gathering_cost / KILOWATT)
        + 2 * MILLION * v.stimulation_cost
    )
    doublet_operation = (
        v.labour_cost_multiplier * costs_2013.heat_labour_cost(output)
        + costs_2013.wellfield_upkeep(0.0, wells)
        + fixed.full_load_time * _circulation_cost(v, design.flow)
    )
    mains = town.mains * town_network.main_cost(design.diameter)
    pumps = design.network_power * (v.network_pump_cost / KILOWATT)
    electricity = design.network_power * pumping_time * _electricity_price(v)
    central, substations = _exchanger_costs(v, town, fixed, design)
    building, running = v.surface_cost_multiplier, v.operating_cost_multiplier
    return Costs(
        well=well,
        exploration=exploration,
        field=design.doublets * doublet,
        field_operation=running * design.doublets * doublet_operation,
        mains=building * (mains + pumps),
        mains_operation=running * (fixed.upkeep + electricity),
        plants=building * (np.minimum(central, substations) + fixed.boilers),
        plants_operation=running * fixed.fuel,
        buildings=building * fixed.buildings,
        central=central <= substations,
    )


def _electricity_price(v: Values) -> Real:
    return v.electricity_price / (_CENTS * KILOWATT_HOUR)


def _circulation_cost(v: Values, flow: Real) -> Real:
    """Pumping and make-up water of one doublet at design flow [USD/s]."""
    pressure = flow * (v.impedance * _MPA_S_PER_LITRE / DENSITY)
    power = pump_power(flow, pressure, DENSITY, v.well_pump_efficiency)
    return power * _electricity_price(v) + flow * (v.water_loss * costs_2013.WATER_PRICE / DENSITY)


def _exchanger_costs(v: Values, town: Town, fixed: TownCosts, design: Design) -> tuple[Real, Real]:
    """One exchanger at each plant, and one in each building."""
    duty = town.design_load / design.doublets
    area = exchanger_area(duty, v.exchanger_coefficient, design.mean_difference)
    plant = town_network.central_plant_cost(duty) + town_network.plate_exchanger_cost(area)
    shrinkage = design.mean_difference**-town_network.PLATE_COST_EXPONENT
    substations = fixed.substations_at_one_kelvin * shrinkage + fixed.substation_installation
    return design.doublets * plant, substations
