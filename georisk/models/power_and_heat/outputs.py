"""What the model reports. A project has only those outputs that apply to what it sells."""

import math
from functools import partial

from georisk.models.declare import Output
from georisk.models.power_and_heat.money_inputs import PRICE_UNITS

LEVELISED = {"electricity": "lcoe", "heat": "lcoh", "cooling": "lcoc"}
_PARTS = {
    "subsurface": "exploration, wells and stimulation",
    "surface": "plant, lines and pumps",
    "operation": "O&M, redrilling and bought power",
}

_total = partial(Output, additive=True, failure=0.0)


def _levelised(product: str, name: str) -> dict[str, Output]:
    cost = partial(Output, PRICE_UNITS[product][0], failure=math.inf)
    parts = {
        f"{name}_{part}": cost(meaning=f"The part that pays for {what}", part_of=name)
        for part, what in _PARTS.items()
    }
    return {name: cost(meaning=f"Levelised cost of {product}"), **parts}


OUTPUTS = {
    **{k: v for product, name in LEVELISED.items() for k, v in _levelised(product, name).items()},
    "net_power": _total("MW", meaning="Electricity less pumping; lifetime mean while running"),
    "gross_power": _total("MW", meaning="Electricity generated; lifetime mean while running"),
    "heat": _total("MW", meaning="Heat delivered; lifetime mean while running"),
    "cooling": _total("MW", meaning="Cooling delivered; lifetime mean while running"),
    "yearly_electricity": _total("GWh/year", meaning="Net electricity sold in a mean year"),
    "yearly_gross_electricity": _total("GWh/year", meaning="Electricity generated in a mean year"),
    "yearly_heat": _total("GWh/year", meaning="Heat sold in a mean year"),
    "yearly_cooling": _total("GWh/year", meaning="Cooling sold in a mean year"),
    "npv": Output("MUSD", meaning="Net present value, before tax, with credits", additive=True),
    "irr": Output(
        meaning="Internal rate of return of that cash flow", optional=True, failure=math.nan
    ),
    "capital_cost": Output(
        "MUSD", meaning="All up-front money, less grants and the investment credit", additive=True
    ),
    "drilling_cost": _total("MUSD", meaning="All production and injection wells"),
    "stimulation_cost": _total("MUSD", meaning="Stimulation of those wells"),
    "plant_cost": _total("MUSD", meaning="The surface plant"),
    "gathering_cost": _total("MUSD", meaning="The field's lines and pumps"),
    "operating_cost": _total("MUSD/year", meaning="O&M, redrilling, fees and bought power"),
    "exploration_cost": Output("MUSD", meaning="How much exploration lowers npv"),
    "well_cost": Output("MUSD", meaning="One production well, with its indirect cost"),
    "pumping_power": Output("MW", meaning="Power for all pumps; lifetime mean while running"),
    "static_pressure": Output("kPa", meaning="Undisturbed pressure in the reservoir"),
    "bottom_hole_temperature": Output("degC", meaning="Rock temperature at the depth drilled"),
    "production_temperature": Output("degC", meaning="Wellhead temperature; lifetime mean"),
    "redrillings": Output(meaning="Times that the wells are drilled and stimulated again"),
}
