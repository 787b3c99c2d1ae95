import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from georisk.core import power_plant
from georisk.core.interpolation import horner


def test_exergy_is_near_that_of_saturated_water():
    hot, ambient = np.linspace(350, 570, 12), 288.15
    heat, entropy = (
        PropsSI(key, "T", hot, "Q", 0, "Water") - PropsSI(key, "T", ambient, "Q", 0, "Water")
        for key in "HS"
    )
    found = power_plant.exergy(hot, power_plant.exergy_terms(ambient))
    np.testing.assert_allclose(found, heat - ambient * entropy, rtol=0.03)


@pytest.mark.parametrize("plant", power_plant.PLANTS)
def test_a_plant_is_plausible_over_its_range(plant):
    inlet = np.linspace(*power_plant.INLET_RANGES[plant], 20)
    for ambient in power_plant.AMBIENT_RANGE:
        efficiency = horner(inlet, *power_plant.efficiency_polynomial(plant, ambient))
        outlet = horner(inlet, *power_plant.outlet_polynomial(plant, ambient))
        assert efficiency.min() > 0 and efficiency.max() < 0.6 and efficiency[-1] > efficiency[0]
        assert (outlet > ambient).all() and (outlet[1:] < inlet[1:]).all()
