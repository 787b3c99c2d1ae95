from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

from georisk.core.drilling import CURVE_NAMES
from georisk.models.district_energy import MODEL
from georisk.models.evaluate import evaluate

run = partial(evaluate, MODEL)
ANNUITY = sum(1.05**-year for year in range(1, 31))
MW_PER_MMBTU_A_YEAR = 1055.05585262 / (365 * 86400)
PARTS = [name for name, output in MODEL.outputs.items() if output.part_of == "lcoh"]


def day_by_day(temperature, distance):
    """The default town with ample flow, from the dissertation's equations in a plain loop."""
    people, cp = 4000, 4186
    air = -2.2 + 24.5 * np.sin(np.pi * np.arange(3650) / 3650)
    space, water, cool = (
        people * (home / 2.6 + shops / 19.4) * MW_PER_MMBTU_A_YEAR * 1e6
        for home, shops in ((60.5, 167), (18.3, 41), (2.0, 31))
    )
    below, above = np.maximum(18.3 - air, 0), np.maximum(air - 18.3, 0)
    heat, cooling = space * below / below.mean() + water, cool * above / above.mean()
    loss = 300 * distance * (temperature - 10.05)
    peak_flow = (heat.max() + loss) / (cp * (temperature - 43))
    arrival = temperature - loss / (cp * peak_flow)

    def excess(back):
        return 40 / np.log((back + 40 - 23.9) / (back - 23.9))

    flows = []
    for load, chill in zip(heat, cooling, strict=True):
        if chill:
            generator = chill / 0.72 * (arrival - 43) / (arrival - 70.8)
            flows.append((load + generator + loss) / (cp * (temperature - 43)))
        else:
            wanted = excess(40) * (load / heat.max()) ** (1 / 1.3)
            back = brentq(lambda t, wanted=wanted: excess(t) - wanted, 23.9 + 1e-9, 41)
            flows.append((load + loss) / (cp * (temperature - back - 3)))
    return heat.max(), (heat + cooling).mean(), peak_flow, np.array(flows)


@pytest.mark.parametrize(("temperature", "distance"), [(110, 0), (95, 0), (160, 20)])
def test_loads_wells_and_lifting_equal_a_day_by_day_calculation(temperature, distance):
    peak, mean, peak_flow, flows = day_by_day(temperature, distance)
    got = run(temperature=temperature, distance=distance, flow=1000, injection_head=[100, 200])
    assert got["delivered"][0] == pytest.approx(peak / 1e6, rel=1e-4)
    assert got["heat_sold"][0] * MW_PER_MMBTU_A_YEAR == pytest.approx(mean / 1e6)
    assert got["production_wells"][0] == np.ceil(peak_flow / 40)
    extra_bill = flows.mean() * 9.80665 * 100 / 0.8 / 1000 * 8760 * 0.07
    assert np.diff(got["lcoh_pumping"] * got["heat_sold"])[0] == pytest.approx(extra_bill, rel=2e-3)


def test_capital_of_the_default_site_by_hand():
    got = run()
    spent = {name: float(got[name] * got["heat_sold"]) * ANNUITY / 1e6 for name in PARTS}
    z = 1520
    well = 1.1592 - 1.908e-14 * z**4 + 4.0292e-10 * z**3 - 2.5874e-6 * z**2 + 8.5065e-3 * z
    flow = float(got["delivered"]) * 1e6 / (4186 * 67)
    pumps = (80 * (z - (z - 150) / 1.1) + flow * 100) * 9.80665 / 0.8 * 2 / 1e6
    length = 0.4 * 1600 * (4000 / 6) ** 0.54
    diameter = 0.0486 * np.log(float(got["heat_sold"]) * 1.055056 / length) + 0.0007
    assert got["well_cost"] == pytest.approx(well)
    assert spent["lcoh_wells"] == pytest.approx(3 * well + pumps)
    assert spent["lcoh_exploration"] == pytest.approx(0.58 * np.exp(4.9e-4 * z) / 0.35 + 1.174)
    assert spent["lcoh_network"] == pytest.approx(length * (281.624 + 2270.1 * diameter) / 1e6)
    upkeep = (
        (2.065 + 0.25) * 0.1
        + 0.246 * spent["lcoh_plant"]
        + 0.04 * spent["lcoh_network"]
        + 0.01 * (spent["lcoh_wells"] + spent["lcoh_exploration"])
    )
    assert spent["lcoh_upkeep"] == pytest.approx(upkeep * ANNUITY)


def test_potential_is_flow_times_heat_and_reservoirs_scale_nothing_else():
    got = run(temperature=140, flow=50, reservoirs=[1, 3])
    np.testing.assert_allclose(got["potential"], [20.93, 62.79])
    assert got["lcoh"][0] == got["lcoh"][1]


def test_a_small_reservoir_serves_a_share_and_a_city_is_capped_by_density():
    small = run(flow=20)
    assert small["delivered"] == pytest.approx(20 * 4186 * 67 / 1e6)
    assert small["people_served"] == pytest.approx(4000 * small["delivered"] / run()["delivered"])
    assert run(population=1e6, flow=1e4)["people_served"] == pytest.approx(4000 * 2.56)
    assert run(flow=80, population=9000)["production_wells"] == 2


def test_cooling_is_sold_only_with_hot_enough_water_and_a_summer():
    sold = run(flow=1000, temperature=[89, 90, 90], warmest_month=[22.3, 22.3, 15])["heat_sold"]
    heat = 4000 * (78.8 / 2.6 + 208 / 19.4)
    np.testing.assert_allclose(sold, [heat, heat + 4000 * (2 / 2.6 + 31 / 19.4), heat])


def test_cooling_fades_in_smoothly_with_the_summer():
    cost = run(warmest_month=np.linspace(18, 20, 401), flow=1000, well_flow=500)["lcoh"]
    assert np.abs(np.diff(cost) / cost[1:]).max() < 0.02


def test_a_desert_towns_short_winter_still_sells_the_regions_yearly_use():
    got = run(
        flow=1000, coldest_month=13.5, warmest_month=33.2,
        climate_region="hot-dry", census_region="pacific",
    )  # fmt: skip
    assert got["heat_sold"] == pytest.approx(4000 * (42.2 / 2.6 + 254 / 47.1))


def test_a_hot_town_is_sized_for_its_chiller():
    got = run(
        temperature=100, flow=1000, well_flow=1, coldest_month=25, warmest_month=25,
        space_heating_use=5, hot_water_use=0, cooling_use=10,
    )  # fmt: skip
    generator = 4000 * 10 * MW_PER_MMBTU_A_YEAR / 0.72
    assert got["heat_sold"] == pytest.approx(40_000)
    assert got["delivered"] == pytest.approx(generator)
    assert got["production_wells"] == np.ceil(generator * 1e6 / (4186 * (100 - 70.8)))


def test_npv_is_zero_at_the_levelised_cost_and_exploration_adds_back_exactly():
    got = run(distance=5)
    assert run(distance=5, energy_price=got["lcoh"])["npv"] == pytest.approx(0, abs=1e-9)
    free = run(distance=5, survey_cost=0, exploration_well_cost=0)
    assert free["npv"] - got["npv"] == pytest.approx(got["exploration_cost"])


def test_stimulation_is_paid_on_every_well():
    capital = run(stimulation_cost_multiplier=[0, 2.6])["capital_cost"]
    assert capital[1] - capital[0] == pytest.approx(3 * 0.665448 * 2.6)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"temperature": 42}, "no warmer than its return"),
        ({"flow": 0}, "too little heat"),
        ({"flow": 5, "distance": 300}, "too little heat"),
        ({"population": 0}, "needs no heating"),
        ({"warmest_month": -10}, "warmest month"),
        ({"radiator_supply": 35}, "radiators' return"),
    ],
)
def test_an_impossible_project_has_a_cause_and_loses_its_exploration(inputs, cause):
    got = run(**inputs)
    assert any(cause in name for name in got.infeasible)
    assert (got["lcoh"], got["delivered"]) == (np.inf, 0)
    assert got["npv"] == pytest.approx(-(0.58 * np.exp(0.49 * 1.52) / 0.35 + 1.174))
    assert got["potential"] >= 0


@pytest.mark.parametrize("share_varied", [0.05, 0.3, 1.0])
def test_no_draw_within_the_limits_gives_a_negative_or_unexplained_cost(share_varied):
    rng, size = np.random.default_rng(1), 20_000
    inputs = {"drilling_curve": rng.integers(len(CURVE_NAMES), size=size)}
    for name, declared in MODEL.inputs.items():
        if not declared.options:
            usual = 10.0 if declared.default is None else declared.default
            low, high = declared.limits[0], min(declared.limits[1], 100 * max(usual, 1))
            anywhere = low + (high - low) * np.clip(rng.uniform(-0.1, 1.1, size), 0, 1)
            varied = rng.random(size) < share_varied
            inputs[name] = np.where(varied, np.clip(anywhere, low, high), usual)
    got = run(**inputs)
    ok = got.feasible
    assert ok.sum() > 100
    assert not [cause for cause in got.infeasible if "finite" in cause or "limits" in cause]
    for name in MODEL.outputs.keys() - {"npv"}:
        assert (got[name] >= 0).all(), name
    np.testing.assert_allclose(sum(got[name][ok] for name in PARTS), got["lcoh"][ok])
    one_reservoir = (
        inputs["flow"] * 4186e-6 * (inputs["temperature"] - inputs["return_temperature"])
    )
    assert (got["delivered"][ok] <= one_reservoir[ok] * (1 + 1e-9)).all()
