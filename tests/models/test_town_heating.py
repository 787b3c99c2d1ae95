import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from georisk._errors import StudyError
from georisk.core.drilling import CURVE_NAMES
from georisk.models.evaluate import evaluate
from georisk.models.town_heating import MODEL
from georisk.models.town_heating.inputs import DEPLOYMENT

ROOT = Path(__file__).parents[2]
SNAPSHOT = pd.read_csv(ROOT / "tests/data/reber_2013/towns.csv")
FIVE_CLASSES = SNAPSHOT.filter(regex="^floor_(?!residential)").sum(axis=1)
TOWNS = pd.DataFrame(
    {
        "population": SNAPSHOT.population,
        "annual_mean": SNAPSHOT.annual_mean_c,
        "january_mean": SNAPSHOT.january_mean_c,
        "january_minimum": SNAPSHOT.january_min_c,
        "extreme_minimum": SNAPSHOT.extreme_min_c,
        "gradient": SNAPSHOT.gradient_c_per_km,
        "road_length": SNAPSHOT.road_length_m / 1000,
        "housing_units": SNAPSHOT.residential_units,
        "residential_buildings": SNAPSHOT.residential_buildings,
        "residential_floor": SNAPSHOT.floor_residential_ft2,
        "commercial_buildings": SNAPSHOT.commercial_buildings,
        "commercial_floor": 2 * FIVE_CLASSES,
    }
)
NIAGARA_FALLS = TOWNS.iloc[0].to_dict()
TEMPERATURES = MODEL.inputs["production_temperatures"].default
PARTS = [name for name, output in MODEL.outputs.items() if output.part_of == "lcoh"]


def run(**inputs):
    return evaluate(MODEL, **inputs)


def test_niagara_falls_equals_two_separate_implementations():
    """These figures were computed from the same equations; none was published."""
    result = run(**NIAGARA_FALLS, **DEPLOYMENT["midterm"], temperature=95)
    expected = {
        "capacity": 185.56,
        "heat": 2.5004e6,
        "doublets": 16.382,
        "main_diameter": 9,
        "depth": 4404.5,
        "slcoh": 11.175,
        "lcoh": 27.477,
        "lcoh_cash_flow": 28.159,
    }
    assert {name: float(result[name]) for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("phase", "lcoh", "cash_flow", "slcoh", "best"),
    [
        ("initial", (33.1, 38.1, 43.9), (34.1, 39.4, 45.5), (9.5, 11.4, 17.2), {105}),
        ("midterm", (24.0, 26.3, 33.6), (24.5, 26.9, 34.1), (9.7, 11.8, 18.3), {95, 105}),
        ("mature", (18.4, 20.4, 28.2), (18.7, 20.6, 28.4), (9.6, 11.6, 18.4), {95}),
    ],
)
def test_forty_towns_span_the_separately_computed_costs(phase, lcoh, cash_flow, slcoh, best):
    result = run(**TOWNS, **DEPLOYMENT[phase])
    for name, expected in (("lcoh", lcoh), ("lcoh_cash_flow", cash_flow), ("slcoh", slcoh)):
        assert np.percentile(result[name], [0, 50, 100]) == pytest.approx(expected, abs=0.06)
    assert set(result["production_temperature"]) == best
    assert result["central_exchanger"].all()
    assert not result.out_of_range


def bisect(rising, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low


def log_mean(a, b):
    return (a - b) / np.log(a / b)


def daily_flow_fractions(v, supply):
    """Eqs. 3.1 and 3.7 to 3.11 as printed but for the corrections, solved on each of 365 days."""
    day = np.arange(1, 366)
    swing = v["annual_mean"] - v["january_mean"]
    air = v["annual_mean"] + swing * np.sin(2 * np.pi * (day - 112) / 365)
    air[17:22] = v["january_minimum"]
    space = 25.7 * v["residential_floor"] + 35 * v["commercial_floor"]
    water = 8 * v["residential_floor"] + 12 * v["commercial_floor"]
    demand = space * np.maximum(18.3 - air, 0) / 3620 + water / 365
    load = demand / demand.max()

    hot, back = v["radiator_supply_temperature"], v["radiator_return_temperature"]
    wanted = log_mean(hot - 21, back - 21) * load ** (1 / 1.3)
    cooled = bisect(lambda t: log_mean(hot - 21, t - 21) - wanted, 21 + 1e-12, hot)
    drop = min(supply - back - v["pinch"], 65)

    def duty(fraction, primary_return, secondary_return):
        flows = fraction / (supply - primary_return), fraction / (hot - secondary_return)
        mean = log_mean(supply - hot, primary_return - secondary_return)
        return mean / sum(flow**-0.7 for flow in flows)

    design = duty(1, supply - drop, back)
    returned = bisect(lambda t: duty(load, t, cooled) - load * design, cooled + 1e-12, supply)
    return load * drop / np.minimum(supply - returned, 65)


@pytest.mark.parametrize("supply", TEMPERATURES)
@pytest.mark.parametrize(
    "radiators", [(70, 40, 3), (60, 35, 2.5), (50, 30, 1.5), (72, 60, 8), (45, 26, 6)]
)
def test_pumping_energy_equals_365_converged_days(supply, radiators):
    names = ("radiator_supply_temperature", "radiator_return_temperature", "pinch")
    v = {**NIAGARA_FALLS, **dict(zip(names, radiators, strict=True))}
    result = run(**v, temperature=supply, electricity_price=[0, 100])
    kilowatt_hours = np.diff(result["lcoh_mains"] * result["heat"])[0]

    bore = 0.0254 * result["main_diameter"][0]
    volume_flow = 0.030 * daily_flow_fractions(v, supply)
    speed = volume_flow / (math.pi * bore**2 / 4)
    pressure = 0.027 * 750 * v["road_length"] / bore * 1000 * speed**2 / 2
    assert kilowatt_hours == pytest.approx((pressure * volume_flow / 0.8).sum() * 0.024, rel=0.03)


@pytest.mark.parametrize("levelization", ["fixed_charge", "cash_flow"])
def test_each_draw_takes_its_cheapest_temperature(levelization):
    towns = {"population": np.geomspace(300, 1e6, 60), "levelization": levelization}
    each = np.array([run(**towns, temperature=t)["lcoh"] for t in TEMPERATURES])
    best = run(**towns)
    assert best["lcoh"] == pytest.approx(each.min(axis=0), rel=1e-12)
    assert (best["production_temperature"] == np.take(TEMPERATURES, each.argmin(axis=0))).all()
    assert len(set(best["production_temperature"])) > 2


def test_a_temperature_too_cool_for_the_radiators_is_passed_over():
    result = run(population=500, radiator_supply_temperature=[70, 90, 125])
    assert result["production_temperature"][:2].tolist() == [75, 95]
    assert result.feasible.tolist() == [True, True, False]


def test_a_village_throttles_one_doublet():
    result = run(population=[500, 1000])
    assert result["doublets"].tolist() == [1, 1]
    assert result["lcoh"][0] > 1.5 * result["lcoh"][1]
    assert (result["main_diameter"] < run()["main_diameter"]).all()


def test_a_few_large_buildings_get_their_own_exchangers():
    blocks = {"housing_units": 40, "residential_buildings": 1, "commercial_buildings": 0}
    assert run(**blocks, road_length=0.1)["central_exchanger"] == 0


def test_land_area_caps_the_roads():
    capped = run(road_length=500, land_area=20)
    assert capped["lcoh"] == run(road_length=200)["lcoh"] < run(road_length=500)["lcoh"]


def test_cash_flow_equals_a_year_by_year_sum():
    result = run(levelization="cash_flow", discount_rate=0.07, lifetime=25, energy_price=60)
    fixed = run(temperature=result["production_temperature"], fixed_charge_rate=[0.1, 0.2])
    yearly = fixed["lcoh"] * fixed["heat"] / 1e6
    running = 2 * yearly[0] - yearly[1]
    field = float(fixed["lcoh_wells"][0] * fixed["heat"][0]) / 0.1 / 1e6
    surface = float(result["capital_cost"]) - field
    flows = [-field / 2, -field / 2 - surface / 6, -surface / 3, -surface / 2]
    flows += [60 * float(result["heat"]) / 1e6 - running] * 25
    assert result["npv"] == pytest.approx(sum(f / 1.07**t for t, f in enumerate(flows, 1)))
    assert result["lcoh"] == pytest.approx(result["lcoh_cash_flow"])


@pytest.mark.parametrize("levelization", ["fixed_charge", "cash_flow"])
def test_npv_is_zero_at_cost_and_exploration_lowers_it_by_its_output(levelization):
    case = {"levelization": levelization, "temperature": 105}
    result = run(**case)
    assert run(**case, energy_price=result["lcoh"])["npv"] == pytest.approx(0, abs=1e-9)
    without = run(**case, exploration_cost_multiplier=0)
    assert without["npv"] - result["npv"] == pytest.approx(result["exploration_cost"])
    assert result.if_failed["npv"] == pytest.approx(-1.12 * (1 + 0.6 * result["well_cost"]))


def test_classes_follow_the_memo():
    edges = np.array([12, 13.5, 16, 20, 25])
    wanted = np.sort(np.concatenate([edges - 0.01, edges + 0.01]))
    base = run(temperature=105, network_upkeep=[0, 1])["slcoh"]
    result = run(temperature=105, network_upkeep=(wanted - base[0]) / (base[1] - base[0]))
    assert result["slcoh"] == pytest.approx(wanted)
    assert result["slcoh_class_3"].tolist() == [1, 1, 1, 2, 2, 3, 3, 3, 3, 3]
    assert result["slcoh_class_5"].tolist() == [1, 2, 2, 3, 3, 4, 4, 5, 5, 5]
    assert result["surface_viable"].tolist() == [1] * 9 + [0]


def test_a_place_below_the_threshold_is_in_the_worst_class_but_keeps_its_cost():
    result = run(population=[3999, 4000])
    assert result["above_threshold"].tolist() == result["surface_viable"].tolist() == [0, 1]
    assert result["slcoh_class_3"].tolist() == [3, 1]
    assert result["slcoh_class_5"].tolist() == [5, 1]
    assert result["slcoh"][0] == pytest.approx(result["slcoh"][1], rel=1e-3)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"population": 0}, "needs no heat"),
        ({"temperature": 65}, "no production temperature"),
        ({"radiator_return_temperature": 70}, "no cooler than their supply"),
        ({"radiator_return_temperature": 20}, "no warmer than the room"),
        ({"january_mean": 12}, "above annual_mean"),
        ({"january_minimum": 0}, "above january_mean"),
        ({"extreme_minimum": -5}, "above january_minimum"),
        ({"housing_units": 10, "residential_buildings": 20}, "more residential buildings"),
        ({"commercial_buildings": 0, "commercial_floor": 1e6}, "no building"),
    ],
)
def test_an_impossible_town_is_infeasible_with_its_cause(inputs, cause):
    result = run(**inputs)
    [named] = result.infeasible
    assert cause in named
    assert result["lcoh"] == math.inf
    assert (result["capacity"], result["slcoh_class_5"]) == (0, 5)
    assert result["npv"] == -result["capital_cost"] < 0


@pytest.mark.parametrize("listed", [(), (95, 400)])
def test_a_bad_list_of_temperatures_is_refused(listed):
    with pytest.raises(StudyError, match="production_temperatures"):
        run(production_temperatures=listed)


def test_extrapolation_is_flagged():
    assert not run().out_of_range
    flags = run(population=9e5, january_mean=-12, flow=400, gradient=12, temperature=130)
    words = ("population", "january_mean", "drilling", "16 inches", "125 degC")
    assert all(any(word in flag for flag in flags.out_of_range) for word in words)


def anywhere_within_limits(rng, declared, count):
    low, high = declared.limits
    high = min(high, 1e9)
    spread = low + (high - low) * rng.random(count) ** rng.choice([1, 4, 12], count)
    return np.select([rng.random(count) < 0.1, rng.random(count) < 0.1], [low, high], spread)


@pytest.mark.parametrize("seed", range(6))
def test_no_draw_within_the_limits_has_a_negative_or_unexplained_cost(seed):
    rng, count = np.random.default_rng(seed), 10_000
    inputs = {"drilling_curve": rng.choice(CURVE_NAMES)}
    inputs["levelization"] = ("fixed_charge", "cash_flow")[seed % 2]
    for name, declared in MODEL.inputs.items():
        if declared.options or declared.series or (declared.default is None and seed < 3):
            continue
        usual = NIAGARA_FALLS.get(name, 95) if declared.default is None else declared.default
        wild = rng.random(count) < (0.05, 0.3, 0.9)[seed % 3]
        inputs[name] = np.where(wild, anywhere_within_limits(rng, declared, count), usual)
    result = run(**inputs)
    assert [cause for cause in result.infeasible if "finite" in cause or "limits" in cause] == []
    assert result.feasible.any()
    for name in result.outputs.keys() - {"npv"}:
        assert (result[name][result.feasible] >= 0).all(), name
    assert np.allclose(sum(result[name] for name in PARTS), result["lcoh"], rtol=1e-9)


STUDY = tomllib.loads((ROOT / "studies/appalachia/study.toml").read_text())


@pytest.mark.parametrize("phase", ["midterm", "mature"])
def test_the_study_scenarios_are_table_3_5(phase):
    stated = {k: float(str(v).split()[0]) for k, v in STUDY["scenarios"][phase].items()}
    assert stated == DEPLOYMENT[phase]


def test_the_study_distributions_fit_the_forty_towns():
    logs = np.log(
        pd.DataFrame(
            {
                "road_per_person": SNAPSHOT.road_length_m / TOWNS.population,
                "units_per_person": TOWNS.housing_units / TOWNS.population,
                "buildings_per_unit": TOWNS.residential_buildings / TOWNS.housing_units,
                "commercial_buildings_per_person": TOWNS.commercial_buildings / TOWNS.population,
                "commercial_building_floor": TOWNS.commercial_floor / TOWNS.commercial_buildings,
            }
        )
    )
    for name, values in logs.items():
        stated = STUDY["inputs"][name]
        assert stated["median"] == MODEL.inputs[name].default
        assert stated["median"] == pytest.approx(math.exp(values.mean()), rel=0.005)
        assert stated["sigma"] == pytest.approx(values.std(), abs=0.01)
    for pair in STUDY["correlations"]:
        pearson = logs.corr().loc[tuple(pair["between"])]
        assert pair["rank"] == pytest.approx(6 / math.pi * math.asin(pearson / 2), abs=0.01)


def test_estimates_from_population_and_climate_are_unbiased_on_the_forty_towns():
    estimated = run(**TOWNS[["population", "annual_mean", "january_mean", "gradient"]])
    known = run(**TOWNS)
    for name in ("capacity", "heat", "slcoh", "lcoh"):
        assert np.log(estimated[name] / known[name]).mean() == pytest.approx(0, abs=0.05)
