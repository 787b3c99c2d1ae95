from functools import partial

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from georisk.models.campus_energy import MODEL
from georisk.models.evaluate import evaluate

run = partial(evaluate, MODEL)
PARTS = [name for name, output in MODEL.outputs.items() if output.part_of == "lcoh"]


def test_flow_carries_the_peak_by_waters_real_enthalpy():
    celsius = np.array([60.0, 148.9, 250.0])
    hot, cold = (PropsSI("H", "T", t + 273.15, "Q", 0, "Water") for t in (celsius, 40))
    np.testing.assert_allclose(run(temperature=celsius)["flow"], 22.9e6 / (hot - cold), rtol=5e-4)


def test_demand_follows_floor_area_and_degree_days():
    got = run(
        classroom_area=1e4, greenhouse_area=2e4, library_area=3e4, cooled_area=1e4,
        heating_degree_days=3000, peak_heating_degree_days=500,
        cooling_degree_days=300, peak_cooling_degree_days=100,
    )  # fmt: skip
    assert got["delivered"] == pytest.approx(1.58 + 1.58 + 1.89)
    assert got["heat_sold"] == pytest.approx((5.05 / 2 + 0.95 / 4) * 8760 * 3.412142, rel=1e-6)


def test_surface_upkeep_is_table_3_3():
    got = run()
    assert got["lcoh_surface_upkeep"] * got["heat_sold"] == pytest.approx(1_023_864, rel=2e-4)


def test_a_district_buys_its_households_use():
    got = run(population_density=3000)
    assert got["heat_sold"] == pytest.approx(3000 * 2.56 / 2.4 * (37.8 + 16.2 + 6.5))
    assert got["lcoh_surface"] > 3 * run()["lcoh_surface"]


def test_a_scan_of_temperature_finds_one_doublet_near_149():
    temperature = np.arange(60, 250, 0.05)
    got = run(temperature=temperature)
    best = got["lcoh"].argmin()
    assert (got["wells"][best], temperature[best]) == pytest.approx((2, 149), abs=0.6)


@pytest.mark.parametrize("curve", ["he_2015", "vertical_small"])
def test_best_depth_is_as_cheap_as_a_scan(curve):
    rng = np.random.default_rng(0)
    inputs = {
        "gradient": rng.uniform(14, 35, (40, 1)),
        "population_density": np.geomspace(500, 60_000, 40)[:, None],
        "well_flow": rng.uniform(15, 80, (40, 1)),
        "drilling_curve": curve,
    }
    scan = run(temperature=np.arange(80, 330, 0.1), **inputs)
    cheapest = np.where(scan["depth"] <= 9000, scan["lcoh"], np.inf).min(axis=1)
    best = run(design="best_depth", **inputs)
    np.testing.assert_allclose(best["lcoh"][:, 0], cheapest, rtol=3e-3)
    assert (best["depth"] <= 9000 + 1e-6).all()


def test_best_depth_of_a_draw_does_not_depend_on_the_others():
    density = np.geomspace(500, 200_000, 12)
    together = run(design="best_depth", population_density=density)["lcoh"]
    alone = [run(design="best_depth", population_density=d)["lcoh"] for d in density]
    np.testing.assert_allclose(together, alone, rtol=1e-12)


def test_npv_is_zero_at_the_levelised_cost():
    assert run(energy_price=run()["lcoh"])["npv"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"temperature": 40}, "no warmer than its return"),
        ({"gradient": 5}, "15 km"),
        ({"gradient": 5, "design": "best_depth"}, "min_temperature"),
        ({"demand_multiplier": 0}, "no demand"),
        ({"heating_degree_days": 500}, "degree days"),
    ],
)
def test_an_impossible_design_has_a_cause_and_loses_one_well(inputs, cause):
    got = run(**inputs)
    assert any(cause in name for name in got.infeasible)
    assert (got["lcoh"], got["delivered"]) == (np.inf, 0)
    assert got["npv"] == -got["well_cost"] < 0


@pytest.mark.parametrize("design", ["stated_temperature", "best_depth"])
@pytest.mark.parametrize("district", [False, True])
def test_no_draw_within_the_limits_gives_a_negative_or_unexplained_cost(design, district):
    rng, size = np.random.default_rng(2), 6000
    share_varied = rng.random(size)
    inputs = {"design": design, "economic_case": rng.integers(3, size=size)}
    for name, declared in MODEL.inputs.items():
        if not declared.options and (district or name != "population_density"):
            usual = 5000.0 if declared.default is None else declared.default
            low, high = declared.limits[0], min(declared.limits[1], 100 * max(usual, 1))
            anywhere = np.clip(low + (high - low) * rng.uniform(-0.1, 1.1, size), low, high)
            inputs[name] = np.where(rng.random(size) < share_varied, anywhere, usual)
    got = run(**inputs)
    assert got.feasible.sum() > 500
    assert not [cause for cause in got.infeasible if "finite" in cause or "limits" in cause]
    for name in MODEL.outputs.keys() - {"npv", "production_temperature"}:
        assert (got[name] >= 0).all(), name
    np.testing.assert_allclose(sum(got[name] for name in PARTS), got["lcoh"])
