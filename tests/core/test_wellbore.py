import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp

from georisk.core import wellbore


@pytest.mark.parametrize(("relaxation", "deficit"), [(2e3, 0), (5e4, 0), (1e4, 40), (1e4, -10)])
def test_ramey_solves_the_heat_balance_of_a_rising_column(relaxation, deficit):
    depth, gradient, bottom = 3000.0, 0.05, 440.0

    def cooling(height, temperature):
        return (bottom - gradient * height - temperature) / relaxation

    top = solve_ivp(cooling, (0, depth), [bottom - deficit], rtol=1e-10, atol=1e-10).y[0, -1]
    drop = wellbore.ramey_temperature_drop(depth, gradient, relaxation, deficit)
    assert drop == pytest.approx(bottom - deficit - top, abs=1e-5)


def test_reservoir_pressure_is_near_the_weight_of_a_real_column():
    def weight(depth, pressure):
        return 9.81 * PropsSI("D", "T", 288.15 + 0.05 * depth, "P", pressure[0], "Water")

    exact = solve_ivp(weight, (0, 3000), [1e5], rtol=1e-6).y[0, -1] - 1e5
    assert wellbore.reservoir_pressure(3000.0, 288.15, 438.15) == pytest.approx(exact, rel=0.02)
