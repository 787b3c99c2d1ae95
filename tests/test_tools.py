import numpy as np
import pandas as pd
import pint
import pytest
from scipy.optimize import curve_fit

from georisk import tools
from georisk._errors import StudyError


def test_k_mg_geothermometer_by_hand():
    got = tools.k_mg_temperature(potassium=pd.Series([10, 100]), magnesium=1)
    np.testing.assert_allclose(got, [4410 / 12 - 273.15, 4410 / 10 - 273.15])


def test_gradients_equal_least_squares_through_each_surface():
    km = np.arange(3.5, 10)
    surface = np.array([4.0, 10.0, 18.0])
    temperature = surface[:, None] + 25 * km + np.random.default_rng(0).normal(0, 5, (3, 7))
    expected = np.linalg.lstsq(km[:, None], (temperature - surface[:, None]).T)[0][0]
    got = tools.fit_gradient(depth=1000 * km, temperature=temperature, surface_temperature=surface)
    np.testing.assert_allclose(got, expected)
    assert tools.fit_gradient(depth=2000, temperature=70) == pytest.approx(30)


def test_utahs_hot_sites_give_its_row_of_table_a_2():
    # Roosevelt and the two Cove Fort reservoirs, from He (2015), Table A-1.
    got = tools.undiscovered_resource(
        favorability=1.44,
        potential=[1194.466, 151.3959, 12.23601],
        depth=[1220, 760, 760],
        temperature=[250, 150, 155],
        flow=[1319.79, 324.472, 22.8741],
    )
    assert (got.potential, got.temperature, got.flow) == pytest.approx(
        (1954.90, 237.9903, 1197.0887), rel=1e-3
    )


def test_near_egs_gives_the_geysers_figure_of_section_2_7_3():
    upside = tools.near_egs_potential(mean=[5088.796, 4270.408], p95=[6910.492, 5898.282])
    assert upside.sum() == pytest.approx(3432, rel=0.01)


def test_water_colder_than_its_return_has_no_potential():
    np.testing.assert_allclose(tools.thermal_potential(temperature=[30, 50], flow=100), [0, 4.186])


def test_demand_density_counts_each_kind_of_use_once():
    got = tools.heat_demand_density(
        area=[2, 4],
        fahrenheit_degree_days=5000,
        single_family=[100, 0],
        townhouse=[0, 100],
        garden=[0, 200],
        high_rise=[0, 300],
        population=[250, 1000],
        hot_water_use=6,
        commercial_heat=8000,
        commercial_area=[1, 3],
    )
    expected = [(11_000 + 1500 + 2000) / 2, (110 * (65 + 70 + 87) + 6000 + 6000) / 4]
    np.testing.assert_allclose(got, expected)


def test_cost_curve_equals_scipys_fit():
    density = np.arange(1000.0, 30_001, 1000)
    cost = 9269.5 * density**-0.8549 + 12 + np.random.default_rng(0).normal(0, 0.2, 30)
    expected, _ = curve_fit(lambda p, a, n, b: a * p**n + b, density, cost, p0=(9000, -0.85, 12))
    assert tools.fit_cost_curve(density=density, cost=cost) == pytest.approx(expected, rel=1e-4)


SITE = {"potential": [1], "depth": [1], "temperature": [1], "flow": [1]}
TRACTS = {"area": [1, 2], "fahrenheit_degree_days": 1}


@pytest.mark.parametrize(
    ("tool", "arguments", "message"),
    [
        ("k_mg_temperature", {"potassium": [3, 0], "magnesium": 1}, r"potassium .* index 1"),
        ("k_mg_temperature", {"potassium": 3e4, "magnesium": 1}, "mg/kg"),
        ("k_mg_temperature", {"potassium": "some", "magnesium": 1}, "must be a number"),
        ("k_mg_temperature", {"potassium": [1, 2], "magnesium": [1, 2, 3]}, "differ in length"),
        ("fit_gradient", {"depth": [3.5, 4.5], "temperature": [100, 130]}, "metres"),
        ("fit_gradient", {"depth": [3500], "temperature": [100, 130]}, "differ in length"),
        ("fit_gradient", {"depth": [3500, 4500], "temperature": [100, None]}, "missing"),
        ("fit_gradient", {"depth": pint.Quantity([9000], "ft"), "temperature": [90]}, "unit"),
        ("fit_gradient", {"depth": 900, "temperature": 90, "surface_temperature": [1, 2]}, "each"),
        ("thermal_potential", {"temperature": 90, "flow": -1}, "flow is below 0"),
        ("mean_favorability", {"favorability": [], "area": []}, "empty"),
        ("mean_favorability", {"favorability": [1], "area": [0]}, "every area"),
        ("mean_favorability", {"favorability": [[1]], "area": [1]}, "flat list"),
        ("undiscovered_resource", {**SITE, "favorability": [1, 2]}, "one number"),
        ("undiscovered_resource", {**SITE, "favorability": 1, "potential": [0]}, "every potential"),
        ("near_egs_potential", {"mean": 5, "p95": 2}, "high case"),
        ("heat_demand_density", {**TRACTS, "commercial_heat": 5}, "commercial_area"),
        ("heat_demand_density", {**TRACTS, "commercial_heat": [5, 5]}, "one number"),
        ("fit_cost_curve", {"density": [1, 1, 2], "cost": [3, 2, 1]}, "three different"),
        ("fit_cost_curve", {"density": [1, 2, 4], "cost": [1, 2, 2.5]}, "does not fall"),
    ],
)
def test_bad_input_is_named(tool, arguments, message):
    with pytest.raises(StudyError, match=message):
        getattr(tools, tool)(**arguments)
