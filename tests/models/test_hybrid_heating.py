import numpy as np
import pytest

from georisk._errors import StudyError
from georisk.models import built_in
from georisk.models.evaluate import evaluate
from georisk.models.hybrid_heating.town import CLIMATES, HOUSING

MODEL = built_in("hybrid_heating")
PROCESS = built_in("process_heat")
BINS = {"bin_temperatures": (50.0, 10.0, 70.0, 30.0), "bin_hours": (3000.0, 500.0, 2000.0, 2000.0)}


def run(**inputs):
    return evaluate(MODEL, **inputs)


def cost(**inputs):
    return run(**inputs)["average_cost"]


def test_own_bins_are_split_between_well_and_boiler_as_by_hand():
    result = run(**BINS, design_temperature=40, housing="single_family_dense")
    # 18.75 MMBtu/h carries 625 homes that each need 1,200 Btu/h for 25 degrees.
    assert result["homes"] == pytest.approx(625)
    assert result["heat_sold"] == pytest.approx(0.75 * (15 * 3000 + 35 * 2000 + 55 * 500))
    assert result["geothermal_heat"] == pytest.approx(0.75 * 15 * 3000 + 18.75 * 2500)
    assert result["network_length"] == pytest.approx(625 / 12 * 400 / 5280 / 0.8)


def test_hours_below_the_boilers_design_are_short_of_heat_and_flagged():
    result = run(**BINS, design_temperature=40, minimum_temperature=20)
    assert result["heat_sold"] == pytest.approx(0.75 * (15 * 3000 + 35 * 2000 + 45 * 500))
    assert "minimum_temperature" in next(iter(result.out_of_range))


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"bin_hours": (1.0,)}, "Give both"),
        ({"bin_temperatures": (1.0, 2.0), "bin_hours": (1.0,)}, "has 2 values"),
        ({"bin_temperatures": (1.0,), "bin_hours": (-1.0,)}, "negative"),
        ({"bin_temperatures": (1.0,), "bin_hours": (9000.0,)}, "more than a year"),
        ({"gradient": 2, "temperature": 150}, "Remove one"),
        ({"pricing": "at_cost"}, "needs competing_price"),
    ],
)
def test_contradictions_are_refused(inputs, words):
    with pytest.raises(StudyError, match=words):
        run(**inputs)


def test_design_temperature_follows_the_city_unless_given():
    by_city = cost(climate=np.arange(3))
    assert by_city == pytest.approx(cost(climate=np.arange(3), design_temperature=[32, 36, 38]))
    assert run(climate="norfolk", design_temperature=36)["homes"] == pytest.approx(run()["homes"])


def test_gradient_gives_the_default_temperature_at_the_default_depth():
    assert cost(gradient=2) == pytest.approx(cost())
    assert cost(gradient=2.5, depth=9000) == pytest.approx(cost(temperature=275, depth=9000))


def test_the_ground_is_as_warm_as_the_city_unless_given():
    norfolk = {"climate": "norfolk", "gradient": 2}
    assert cost(**norfolk) == pytest.approx(cost(climate="norfolk", temperature=162.5))
    assert cost(**norfolk, surface_temperature=55) == pytest.approx(cost(climate="norfolk"))


def test_denser_housing_is_cheaper():
    costs = cost(housing=np.arange(5))
    assert costs[0] > costs[1] > costs[2] > costs[4]
    assert costs[2] - costs[4] < 1.5


@pytest.mark.parametrize("housing", HOUSING)
def test_a_neighbourhood_of_one_type_is_that_type(housing):
    assert cost(**{f"{housing}_share": 1}) == pytest.approx(cost(housing=housing))


def test_a_mix_costs_the_mean_of_its_types_weighted_by_heat():
    heat = np.array([0.7 * 0.65, 0.3 * 0.35])
    expected = heat @ [cost(), cost(housing="garden")] / heat.sum()
    assert cost(garden_share=0.3) == pytest.approx(expected)


def test_housing_defaults_can_each_be_replaced():
    as_garden = cost(heat_fraction=0.35, homes_per_block=60, hookup_cost=60)
    assert as_garden == pytest.approx(cost(housing="garden"))


def test_amortization_replaces_all_six_lives():
    lives = {name: 15 for name in MODEL.inputs if name.endswith("_life")}
    assert len(lives) == 6
    for name in ("average_cost", "npv"):
        assert run(amortization=15)[name] == pytest.approx(run(**lives)[name])


@pytest.mark.parametrize("minimum", [-5, 15])
def test_marginal_cost_is_the_slope_of_cost_against_heat(minimum):
    design = np.arange(16.1, 60, 1.0)
    here, near = (
        run(design_temperature=design + d, minimum_temperature=minimum) for d in (0, 1e-4)
    )
    total = [r["average_cost"] * r["heat_sold"] for r in (here, near)]
    slope = (total[1] - total[0]) / (near["heat_sold"] - here["heat_sold"])
    assert here["marginal_cost"] == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("climate", CLIMATES)
def test_marginal_cost_crosses_average_cost_at_its_minimum(climate):
    design = np.arange(0.1, 60, 0.25)
    result = run(climate=climate, design_temperature=design)
    best = design[result["average_cost"].argmin()]
    crossing = design[(result["marginal_cost"] > result["average_cost"]).argmax()]
    assert crossing == pytest.approx(best, abs=0.26)


def test_share_is_a_logit_of_the_tariff():
    share = run(competing_price=10.5, energy_price=[8, 9, 0])["connected_share"]
    assert share == pytest.approx([0.4, 0.8 / (1 + np.e), 0.8], rel=1e-3)
    assert cost(competing_price=10.5) == pytest.approx(cost(market_share=0.4))


def test_a_price_at_cost_wins_the_share_that_gives_that_cost():
    result = run(competing_price=[10.5, 14, 7], pricing="at_cost")
    assert result.feasible.tolist() == [True, True, False]
    assert list(result.infeasible) == ["no price wins enough homes to cover its cost"]
    as_tariff = run(competing_price=[10.5, 14], energy_price=result["average_cost"][:2])
    assert as_tariff["connected_share"] == pytest.approx(result["connected_share"][:2])
    assert as_tariff["npv"] == pytest.approx(0, abs=1e-9)


def test_npv_is_the_plain_cash_flow_when_all_lives_are_equal():
    result = run(amortization=20, energy_price=9)
    running = sum(result[f"cost_{part}"] for part in ("pump_upkeep", "electricity", "fuel"))
    margin = (9 - running) * result["heat_sold"] / 1e6
    expected = sum(margin / 1.12**year for year in range(1, 21)) - result["capital_cost"]
    assert result["npv"] == pytest.approx(expected)


def test_process_heat_is_the_wellhead_of_the_hybrid_system():
    hybrid = run(temperature=140, drawdown=0.3)
    alone = evaluate(PROCESS, temperature=140, drawdown=0.3, utilization=hybrid["well_utilization"])
    assert alone["average_cost"] == pytest.approx(hybrid["wellhead_cost"])


@pytest.mark.parametrize(
    ("model", "inputs", "words"),
    [
        (MODEL, {"temperature": 85}, "no warmer"),
        (MODEL, {"depth": 16_000}, "deeper"),
        (MODEL, {"injection_depth": 16_000}, "deeper"),
        (MODEL, {"design_temperature": 65}, "balance_temperature"),
        (MODEL, {"design_temperature": -6}, "minimum_temperature"),
        (MODEL, {"market_share": 0}, "no home connects"),
        (MODEL, {"garden_share": 0.6, "high_rise_share": 0.6}, "more than 1"),
        (MODEL, {"bin_temperatures": (70.0,), "bin_hours": (8760.0,)}, "cold enough"),
        (PROCESS, {"utilization": 0}, "no heat"),
    ],
)
def test_an_impossible_design_names_its_cause_and_loses_one_well(model, inputs, words):
    result = evaluate(model, **inputs)
    (cause,) = result.infeasible
    assert words in cause
    assert result["average_cost"] == np.inf
    assert result["heat_sold"] == 0
    assert result["npv"] == -result["well_cost"] < 0


def draws_within_limits(model, rng, leave_out):
    """Each input is at its default, at a limit, or anywhere between."""
    size, draws = 20_000, {}
    for name, declared in model.inputs.items():
        if name in leave_out or declared.series:
            continue
        if declared.options:
            draws[name] = rng.integers(len(declared.options), size=size)
            continue
        low, high = declared.limits
        usual = {"design_temperature": 36, "competing_price": 12}.get(name, 2)
        usual = usual if declared.default is None else declared.default
        anywhere = low + (high - low) * rng.random(size) ** rng.choice([1, 10], size)
        pick = rng.choice(4, size, p=[0.82, 0.03, 0.03, 0.12])
        draws[name] = np.choose(pick, [usual, low, high, anywhere])
    return draws


@pytest.mark.parametrize(
    ("model", "leave_out"),
    [
        (MODEL, {"gradient", "competing_price", "pricing", "amortization", "heat_fraction"}),
        (MODEL, {"temperature", "design_temperature", "hookup_cost", "homes_per_block"}),
        (PROCESS, {"gradient"}),
    ],
)
def test_no_input_within_limits_gives_a_negative_or_unexplained_cost(model, leave_out):
    draws = draws_within_limits(model, np.random.default_rng(3), leave_out)
    result = evaluate(model, **draws)
    assert 0.1 < result.feasible.mean() < 1
    assert not [cause for cause in result.infeasible if "finite" in cause or "limits" in cause]
    for name, values in result.outputs.items():
        assert not np.isnan(values).any(), name
        assert name == "npv" or (values >= 0).all(), name
    parts = sum(result[name] for name, output in model.outputs.items() if output.part_of)
    np.testing.assert_allclose(parts, result["average_cost"])
    assert result.outputs.keys() == model.outputs.keys()


@pytest.mark.parametrize("model", [MODEL, PROCESS])
def test_npv_is_zero_at_average_cost(model):
    inputs = {"depth": np.array([[3000], [7000]]), "interest_rate": np.array([[0, 0.05, 0.2]])}
    price = evaluate(model, **inputs)["average_cost"]
    assert evaluate(model, **inputs, energy_price=price)["npv"] == pytest.approx(0, abs=1e-12)
