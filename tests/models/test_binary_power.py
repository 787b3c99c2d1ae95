import numpy as np
import pytest
from scipy.integrate import solve_ivp

from georisk.core.units import FOOT, HOUR, POUND, PSI, from_fahrenheit
from georisk.models import built_in
from georisk.models.binary_power.declarations import CASING_SIZES
from georisk.models.evaluate import evaluate

MODEL = built_in("binary_power")
GRADIENTS = np.array([2.0, 3.0, 4.0, 5.0])


def run(**inputs):
    return evaluate(MODEL, **inputs)


def as_published(**inputs):
    return run(**{"calibration": "sapre_1974", "gradient": GRADIENTS, **inputs})


def test_real_water_is_the_default_and_flows_without_a_pump():
    real = run(gradient=GRADIENTS)
    assert (real["pump_load"] == 0).all()
    assert (real["price_pumps"] == 0).all()
    assert (real["price"] < 0.85 * as_published()["price"]).all()


def test_depth_and_pump_agree_with_a_march_up_the_well_on_real_water():
    props = pytest.importorskip("CoolProp.CoolProp").PropsSI
    result = run(
        gradient=3,
        pressure_gradient=0.35,
        casing="7.625",
        depth_step=0,
        line_cooling=5,
        flow=50_000,
    )
    depth, flow = result["depth"] * FOOT, 50_000 * POUND / HOUR
    # Eq. 36 in the source's units, then W/(m K).
    time_function = np.log(2 * np.sqrt(0.029 * 87_600) / (5 / 12)) - 0.29
    conductance = 1.7307 * 2 * np.pi / (time_function + np.log(10 / 7.625) / 0.3)
    bottom = from_fahrenheit(result["bottom_temperature"])

    def downward(z, state):
        density, heat_capacity = (props(p, "T", state[0], "P", state[1], "Water") for p in "DC")
        rock = from_fahrenheit(75 + 0.03 * z / FOOT)
        return conductance * (state[0] - rock) / (flow * heat_capacity), 9.80665 * density

    wellhead = from_fahrenheit(405.0)
    start = wellhead, 1.01 * props("P", "T", wellhead, "Q", 0, "Water")
    temperature, pressure = solve_ivp(downward, (0, depth), start, rtol=1e-7).y[:, -1]
    assert temperature == pytest.approx(bottom, abs=0.5)

    static = (14.7 + 0.35 * result["depth"]) * PSI
    density, viscosity = (props(p, "T", bottom, "P", static, "Water") for p in "DV")
    flowing = static - viscosity * flow / density / (2 * np.pi * 0.3 * 9.869e-13 * FOOT)
    pumps = 15 * flow / density * (pressure - flowing) / (0.7 * 0.75)
    assert result["pump_load"] * 10e6 == pytest.approx(pumps, rel=0.04)


def test_the_default_insulation_holds_the_line_to_about_five_degrees():
    assert run(depth_step=0)["depth"] == pytest.approx(
        run(depth_step=0, line_cooling=5)["depth"], rel=2e-3
    )
    assert run(line_insulation=0.5)["depth"] > run()["depth"] + 500


def test_the_inferred_water_can_be_replaced_one_value_at_a_time():
    given = {"density": 62.4, "viscosity": 1.35, "friction_multiplier": 144}
    assert as_published(**given)["price"] == pytest.approx(as_published()["price"])
    for name, value in given.items():
        assert (as_published(**{name: 0.9 * value})["price"] != as_published()["price"]).all()


def test_insulation_saves_more_depth_than_air_and_air_more_than_nothing():
    plain, air, insulated = as_published(completion=np.arange(3)[:, None], depth_step=0)["depth"]
    assert (plain > air).all()
    assert (air > insulated).all()
    assert (insulated > 33_000 / GRADIENTS).all()
    bare = as_published(completion="insulated_annulus", tubing_insulation=0, depth_step=0)
    assert bare["depth"] == pytest.approx(air)


def test_the_velocity_rule_takes_the_smallest_casing_that_keeps_to_it():
    chosen = as_published(gradient=3, max_velocity=[0.5, 0.6, 1, 1.5, 2, 3])
    assert chosen["casing_diameter"].tolist() == [10.75, 9.625, 7.625, 6.625, 5.5, 4.5]
    positions = [1 + CASING_SIZES.index(f"{size:g}") for size in chosen["casing_diameter"]]
    assert as_published(gradient=3, casing=positions)["price"] == pytest.approx(chosen["price"])
    assert any("velocity" in flag for flag in as_published(max_velocity=0.1).out_of_range)


def test_the_published_casing_is_within_a_few_percent_of_the_cheapest():
    prices = as_published(casing=np.arange(1, len(CASING_SIZES) + 1)[:, None])["price"]
    published = prices[CASING_SIZES.index("7.625")]
    assert (published < 1.03 * prices.min(axis=0)).all()
    for size in ("5.5", "6.625", "8.625", "9.625"):
        assert (prices[CASING_SIZES.index(size)] > 0.995 * published).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("flow", [26_000, 37_500]),
        ("flow", [26_000, 53_000]),
        ("inlet_temperature", [325, 350, 400]),
        ("pressure_gradient", [0.4, 0.5, 0.6]),
        ("flow_capacity", [0.3, 0.5, 0.7, 0.9]),
    ],
)
def test_price_falls_in_the_order_of_the_sources_tables(name, values):
    price = as_published(gradient=GRADIENTS[:3], **{name: np.array(values)[:, None]})["price"]
    assert (np.diff(price, axis=0) < 0).all()
    assert (np.diff(price, axis=1) < 0).all()


def test_every_case_that_the_source_studied_is_feasible():
    for name, values in (("pressure_gradient", [0.4, 0.8]), ("inlet_temperature", [325, 450])):
        assert as_published(**{name: np.array(values)[:, None]}).feasible.all()


def test_pressure_stops_helping_once_the_well_flows_alone():
    price = as_published(gradient=3, pressure_gradient=[0.7, 0.8])["price"]
    assert price[0] == price[1]


def test_the_sources_blank_cells_are_flagged_as_too_hot():
    for inputs in ({"flow": 26_000}, {"inlet_temperature": 450}):
        result = as_published(gradient=2, **inputs)
        assert result.feasible
        assert result.out_of_range["well equipment (to 500 degF)"]


def test_the_plant_never_makes_power_from_water_that_the_wells_do_not_give():
    flow = np.geomspace(4e4, 2e6, 200)
    result = run(gradient=5, flow=flow, flow_capacity=100)
    gross = result["net_power"] / (0.95 - result["pump_load"])
    assert gross == pytest.approx(np.minimum(result["producers"] * flow / 75_000, 10))


def test_price_without_tax_or_debt_is_discounted_cost_over_discounted_sales():
    result = run(tax_rate=0, debt_fraction=0, discount_rate=0, lifetime=25)
    running = 0.05 * 2.3e6 + 0.0025 * 14 * 53 * 8760
    sold = result["net_power"] * 1000 * 8760 * 25
    assert result["price"] == pytest.approx(
        100 * (result["capital_cost"] * 1e6 + 25 * running) / sold
    )


def test_npv_is_zero_at_the_price():
    inputs = {"discount_rate": np.array([[0], [0.1], [0.2]]), "lifetime": [10, 20, 30, 40]}
    price = as_published(**inputs)["price"]
    assert as_published(**inputs, energy_price=price)["npv"] == pytest.approx(0, abs=1e-12)


def test_a_lower_hit_rate_adds_expensed_dry_wells_in_the_first_year():
    sure, risky = (run(exploration_success=p, exploration_premium=0) for p in (1, 0.25))
    dry_wells = 6 * sure["well_cost"]
    assert risky["capital_cost"] - sure["capital_cost"] == pytest.approx(dry_wells)
    assert sure["npv"] - risky["npv"] == pytest.approx(dry_wells * 0.5 / 1.1)
    later = run(development_success=0.75, exploration_premium=0)
    assert later["capital_cost"] - sure["capital_cost"] == pytest.approx(4 * sure["well_cost"])
    assert later["exploration_cost"] == sure["exploration_cost"]


def test_exploration_cost_is_what_exploring_takes_from_npv():
    free = run(survey_equipment_cost=0, survey_labour_cost=0, exploration_premium=0)
    result = run(exploration_success=0.4)
    assert free["exploration_cost"] == 0
    assert result["npv"] + result["exploration_cost"] == pytest.approx(free["npv"])


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"gradient": 1}, "max_depth"),
        ({"flow": 5000}, "max_depth"),
        ({"inlet_temperature": 300}, "isobutane"),
        ({"flow_capacity": 0.02}, "boiling"),
        ({"casing": "4.5"}, "all the power"),
        ({"casing": "13.375", "completion": "air_annulus"}, "annulus"),
        ({"inlet_temperature": 640, "gradient": 3}, "critical"),
        (
            {
                "debt_fraction": 1,
                "interest_rate": 0,
                "discount_rate": 0.4,
                "loan_years": 50,
                "overhead": 0,
            },
            "relief",
        ),
    ],
)
def test_an_impossible_project_names_its_cause_and_loses_its_exploration(inputs, words):
    result = as_published(**{"gradient": 2, **inputs})
    assert words in next(iter(result.infeasible))
    assert result["price"] == np.inf
    assert result["net_power"] == 0
    assert result["npv"] == -result["capital_cost"] < -2 * result["well_cost"]


@pytest.mark.parametrize("give_optional", [False, True])
def test_no_input_within_limits_gives_a_negative_or_unexplained_cost(give_optional):
    rng, size, draws = np.random.default_rng(4), 20_000, {}
    for name, declared in MODEL.inputs.items():
        low, high = declared.limits
        if declared.options:
            choices = [0, 0, 0, 1, 6, 11] if name == "casing" else len(declared.options)
            draws[name] = rng.choice(choices, size)
        elif declared.structural:
            draws[name] = np.resize(rng.permutation([low, high, declared.default]), size)
        elif declared.default is not None or give_optional:
            usual = (
                declared.default if declared.default is not None else np.sqrt((low + 0.1) * high)
            )
            anywhere = low + (high - low) * rng.random(size) ** rng.choice([1, 10], size)
            pick = rng.choice(4, size, p=[0.91, 0.02, 0.02, 0.05])
            draws[name] = np.choose(pick, [usual, low, high, anywhere])
    result = evaluate(MODEL, **draws)

    assert 1000 < result.feasible.sum() < size
    assert not [cause for cause in result.infeasible if "finite" in cause or "limits" in cause]
    for name, values in result.outputs.items():
        assert not np.isnan(values).any(), name
        assert name in ("npv", "bottom_temperature") or (values >= 0).all(), name
    parts = sum(result[name] for name, output in MODEL.outputs.items() if output.part_of)
    np.testing.assert_allclose(parts, result["price"])
    assert result.outputs.keys() == MODEL.outputs.keys()


def test_a_draws_result_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(5)
    gradient, flow = rng.uniform(2, 5, (3, 1)), rng.uniform(3e4, 2e5, (1, 12))
    together = run(gradient=gradient, flow=flow, completion="air_annulus", max_velocity=2)["price"]
    for (i, j), price in np.ndenumerate(together):
        alone = run(
            gradient=gradient[i, 0], flow=flow[0, j], completion="air_annulus", max_velocity=2
        )
        assert alone["price"] == pytest.approx(price, rel=1e-12)
