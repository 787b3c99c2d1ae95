import numpy as np
import pytest

from georisk.core import casing, costs_1973, isobutane_plant
from georisk.core.units import FOOT, HORSEPOWER, INCH, KILOWATT_HOUR, POUND, from_fahrenheit


def size(inches):
    return np.asarray(np.flatnonzero(np.isclose(casing.DIAMETERS, inches * INCH))[0])


@pytest.mark.parametrize(
    ("diameter", "depth", "api_bore"),
    [(4.5, 5000, 4.000), (7, 9000, 6.276), (7.625, 13_000, 6.625), (9.625, 8000, 8.681)],
)
def test_bores_are_near_those_of_api_casing(diameter, depth, api_bore):
    assert casing.bore(size(diameter), depth * FOOT) / INCH == pytest.approx(api_bore, abs=0.03)


def test_a_string_keeps_its_grade_down_to_the_rated_depth():
    per_foot = casing.price(size(7.625), np.array([8500, 8501]) * FOOT) * FOOT
    assert per_foot == pytest.approx([5.4529, 6.1874])


def test_deeper_strings_are_never_cheaper_or_wider():
    sizes, depths = np.arange(casing.DIAMETERS.size)[:, None], np.linspace(0, 15_000, 2000)
    assert (np.diff(casing.price(sizes, depths)) >= 0).all()
    assert (np.diff(casing.bore(sizes, depths)) <= 0).all()


def test_sizes_between_rows_take_the_next_row_up():
    assert casing.hole_diameter(9.625 * INCH) == pytest.approx(12.75 * INCH)
    pump, fitting = costs_1973.pump_cost(np.array([0, 1, 150, 151, 800]) * HORSEPOWER)
    assert pump == pytest.approx([0, 10_200, 20_500, 21_000, 70_000])
    assert fitting == pytest.approx([0, 1500, 2750, 3000, 10_000])
    assert costs_1973.line_price(np.array([6, 7, 16]) * INCH) * FOOT == pytest.approx([2.6, 3, 6])


def test_drilling_is_summed_band_by_band():
    to_20_000 = 1250 * (5.25 + 5.5 + 5.8 + 6.25) + 2500 * (7 + 8.75 + 11 + 16) + 5000 * 25
    cost = costs_1973.drilling_cost(22_000 * FOOT, 8.625 * INCH)
    assert cost == pytest.approx(0.95 * (to_20_000 + 2000 * 35))


def test_water_rate_passes_through_the_printed_points_and_falls_beyond_them():
    rate = isobutane_plant.water_rate(from_fahrenheit(np.arange(305, 550, 5.0)))
    assert rate[[4, 29]] * KILOWATT_HOUR / POUND == pytest.approx([165, 64])
    assert (np.diff(rate) < 0).all()
