"""From the plant's need for water back to the wellhead. Results are in SI."""

from dataclasses import dataclass

import numpy as np

from georisk._arrays import Mask, Real
from georisk.core import completion, costs_1973, isobutane_plant, units, water
from georisk.models.binary_power.fluid import fluid_at, is_calibrated
from georisk.models.declare import Values

CONDUCTIVITY = units.BTU / units.HOUR / units.FOOT / units.FAHRENHEIT_DEGREE  # W/(m K)
_SAPRE_LINE_COOLING = 5.0  # degF


@dataclass(frozen=True)
class Field:
    """The wells that feed the plant, and what each must deliver at its head."""

    producers: Real
    injectors: Real
    flow: Real  # of one producer
    gross_power: Real
    land: Real
    line_length: Real  # from one well to the plant
    wellhead_temperature: Real
    wellhead_pressure: Real  # keeps the water liquid to the plant's outlet
    infeasible: dict[str, Mask]
    out_of_range: dict[str, Mask]


def lay_out_field(v: Values) -> Field:
    """Take the nearest whole number of wells; throttle them, or the plant, to match."""
    inlet = units.from_fahrenheit(v.inlet_temperature)
    by_curve = v.water_rate is None
    if by_curve:
        water_rate = isobutane_plant.water_rate(inlet)
    else:
        water_rate = v.water_rate * (units.POUND / units.KILOWATT_HOUR)
    wanted = v.plant_capacity * units.MEGAWATT * v.load_factor * water_rate
    most = v.flow * (units.POUND / units.HOUR)
    producers = np.maximum(np.floor(wanted / most + (0.5 + 1e-9)), 1)
    flow = np.minimum(most, wanted / producers)
    injectors = producers / v.producers_per_injector
    land = (producers + injectors) * v.well_spacing * units.ACRE
    length = np.sqrt(land / 6)  # Eq. 6

    fluid = fluid_at(v, inlet, 0.0)
    wellhead = inlet + _line_cooling(v, length, flow * fluid.heat_capacity)
    losses = fluid.friction_loss(flow, v.line_diameter * units.INCH, length)
    low, high = isobutane_plant.INLET_RANGE
    widest = np.maximum(v.line_diameter, v.injection_line_diameter) * units.INCH
    return Field(
        producers=producers,
        injectors=np.ceil(injectors - 1e-9),
        flow=flow,
        gross_power=producers * flow / water_rate,
        land=land,
        line_length=length,
        wellhead_temperature=wellhead,
        wellhead_pressure=(
            water.vapour_pressure(wellhead) + losses + v.exchanger_pressure_drop * units.PSI
        ),
        infeasible={
            "inlet_temperature is too low to boil the isobutane (305 degF)": (
                by_curve and inlet < isobutane_plant.COLDEST_INLET
            )
        },
        out_of_range={
            "water rate (325 to 450 degF)": by_curve and (inlet < low) | (inlet > high),
            "line prices (to 8 in)": widest > costs_1973.LARGEST_LINE,
        },
    )


def _line_cooling(v: Values, length: Real, capacity_rate: Real) -> Real:
    """Kelvins lost between wellhead and plant (Eq. 14)."""
    if v.line_cooling is not None:
        return v.line_cooling * units.FAHRENHEIT_DEGREE
    if is_calibrated(v):
        return _SAPRE_LINE_COOLING * units.FAHRENHEIT_DEGREE
    resistance = completion.shell_resistance(
        v.line_diameter,
        v.line_diameter + 2 * v.line_insulation,
        v.line_insulation_conductivity * CONDUCTIVITY,
    )
    excess = (v.inlet_temperature - v.surface_temperature) * units.FAHRENHEIT_DEGREE
    # Past the cap no well is hot enough, and the draw is infeasible for that cause.
    return excess * np.expm1(np.minimum(length / (resistance * capacity_rate), 10))
