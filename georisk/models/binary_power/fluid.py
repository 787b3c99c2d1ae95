"""The produced water: real, or as the source's tables imply it."""

from dataclasses import dataclass

from georisk._arrays import Real
from georisk.core import hydraulics, units, water
from georisk.models.declare import Values

_POUND_PER_CUBIC_FOOT = units.POUND / units.FOOT**3
_CENTIPOISE = 1e-3
_STEEL_ROUGHNESS = 46e-6  # m

# Inferred. The first two are those of cold water.
_SAPRE_DENSITY = 62.4 * _POUND_PER_CUBIC_FOOT
_SAPRE_HEAT_CAPACITY = units.BTU / units.POUND / units.FAHRENHEIT_DEGREE
_SAPRE_VISCOSITY = 1.35 * _CENTIPOISE
_SAPRE_FRICTION = 144.0  # what reading a loss in lb/ft2 as psi would do


@dataclass(frozen=True)
class Fluid:
    """Properties in SI, and how the water rubs on a pipe."""

    density: Real
    viscosity: Real
    heat_capacity: Real
    friction_multiplier: Real
    roughness: float

    def friction_loss(self, flow: Real, diameter: Real, length: Real) -> Real:
        """Pressure [Pa] lost by `flow` [kg/s] in a pipe."""
        reynolds = hydraulics.reynolds_number(flow, diameter, self.viscosity)
        factor = hydraulics.friction_factor(reynolds, self.roughness / diameter)
        loss = hydraulics.pipe_pressure_drop(flow, diameter, length, self.density, factor)
        return self.friction_multiplier * loss


def is_calibrated(v: Values) -> bool:
    """Whether the inferred values stand in for real water."""
    return bool(v.calibration == "sapre_1974")


def fluid_at(v: Values, temperature: Real, pressure: Real) -> Fluid:
    """The water at `temperature` [K] and `pressure` [Pa], but for what the user has given."""
    density: Real
    viscosity: Real
    heat_capacity: Real
    if is_calibrated(v):
        density, viscosity, heat_capacity = _SAPRE_DENSITY, _SAPRE_VISCOSITY, _SAPRE_HEAT_CAPACITY
        friction, roughness = _SAPRE_FRICTION, 0.0
    else:
        density, viscosity, heat_capacity = water.properties(
            temperature, pressure, "density", "viscosity", "heat_capacity"
        )
        friction, roughness = 1.0, _STEEL_ROUGHNESS
    return Fluid(
        density=density if v.density is None else v.density * _POUND_PER_CUBIC_FOOT,
        viscosity=viscosity if v.viscosity is None else v.viscosity * _CENTIPOISE,
        heat_capacity=heat_capacity,
        friction_multiplier=friction if v.friction_multiplier is None else v.friction_multiplier,
        roughness=roughness,
    )
