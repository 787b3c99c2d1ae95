import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from georisk import StudyError
from georisk.models.evaluate import evaluate
from georisk.models.power_and_heat import MODEL, pumps

PRICE_OF = {"lcoe": "electricity_price", "lcoh": "heat_price", "lcoc": "cooling_price"}
CHP = {"gradient": 65, "injection_temperature": 40, "bottoming_temperature": 130}
AWKWARD = {
    "construction_years": 3,
    "construction_inflation": 0.06,
    "investment_tax_credit": 0.3,
    "grants": 1,
    "maximum_drawdown": 0.06,
    "first_cash_flow": "discounted",
}


def run(**inputs):
    return evaluate(MODEL, **inputs)


def unit_costs(found):
    return {name: found[name] for name in PRICE_OF if name in found.outputs}


def random_inputs(rng, count):
    """Any options, and numbers from all over their limits or from near their defaults."""
    inputs, wild = {"temperature_profile": (180, 175, 150, 160, 90)}, rng.choice([0.05, 0.2, 1])
    for name, declared in MODEL.inputs.items():
        low, high = declared.limits
        if declared.options:
            inputs[name] = str(rng.choice(declared.options))
        elif declared.structural:
            inputs[name] = rng.integers(1, 8)
        elif not declared.series and (
            name.startswith(("gradient", "thick")) or rng.random() < wild
        ):
            values = low + (min(high, 1e6) - low) * rng.random(count) ** rng.choice([1, 4, 12])
            inputs[name] = np.rint(values) if declared.whole else values
    return inputs


@pytest.mark.parametrize("end_use", MODEL.inputs["end_use"].options)
@pytest.mark.parametrize("sharing", MODEL.inputs["chp_sharing"].options)
def test_npv_is_zero_at_the_levelised_cost(end_use, sharing):
    inputs = {"end_use": end_use, "chp_sharing": sharing, "heat_price": 1, "electricity_price": 2}
    inputs |= CHP | AWKWARD
    prices = {PRICE_OF[name]: cost for name, cost in unit_costs(run(**inputs)).items()}
    found = run(**inputs | prices)
    assert found["npv"] == pytest.approx(0, abs=1e-9)
    assert found["irr"] == pytest.approx(0.07)


@pytest.mark.parametrize("conventions", ["sound", "geophires_x"])
def test_exploration_cost_is_what_exploration_takes_off_npv(conventions):
    inputs = AWKWARD | {"conventions": conventions}
    explored, free = run(**inputs), run(**inputs, fixed_exploration_cost=0)
    assert free["npv"] - explored["npv"] == pytest.approx(explored["exploration_cost"])


def test_a_steady_heat_plant_by_hand():
    found = run(
        end_use="heat",
        temperature=100,
        drawdown_rate=0,
        wellbore_temperature_drop=0,
        injection_temperature=50,
        fixed_capital_cost=20,
        fixed_upkeep=1,
        purchase_price=0,
        levelising="fixed_charge",
    )
    heat = 0.9 * 100 * PropsSI("C", "T", 345.65, "P", 9806.65 * 3000, "Water") * 50
    assert found["heat"] == pytest.approx(heat / 1e6, rel=1e-5)
    assert found["lcoh"] == pytest.approx(3e6 / (heat * 0.9 * 8760 * 3600 / 1.05505585e9), rel=1e-5)


def test_chp_by_heat_used_follows_the_split_of_the_flow():
    def electricity_share(sharing):
        found = run(end_use="chp_parallel", chp_sharing=sharing, **common)
        yearly_cost = 0.1 * found["capital_cost"] + found["operating_cost"]
        return found["lcoe"] / 100 * found["yearly_electricity"] / yearly_cost

    common = {"chp_heat_fraction": 0.7, "levelising": "fixed_charge"}
    assert 0.3 < electricity_share("by_heat_used") < electricity_share("by_plant_cost")
    common["fixed_plant_cost"] = 0
    assert electricity_share("by_heat_used") == pytest.approx(0.3)


def test_bicycle_counts_the_credit_once():
    untaxed = {"levelising": "bicycle", "income_tax_rate": 0, "fixed_upkeep": 0}
    for conventions, left in (("sound", 0.7), ("geophires_x", 0.49)):
        found = run(**untaxed, conventions=conventions, investment_tax_credit=[0, 0.3])
        assert found["lcoe"][1] / found["lcoe"][0] == pytest.approx(left)


def test_impedance_pumps_move_the_total_flow_however_many_injectors_there_are():
    power = run(impedance=0.2, injectors=[1, 4], injector_diameter=40)["pumping_power"]
    assert power[0] == pytest.approx(power[1], rel=1e-3)


def test_a_colder_plant_outlet_also_cools_the_reservoir():
    inputs = {"plant": "supercritical_orc", "drawdown_rate": 0.01}
    temperatures = run(**inputs, injection_temperature=[70, 120])["production_temperature"]
    assert temperatures[0] == pytest.approx(temperatures[1], abs=0.1)


def test_a_profile_can_stand_in_for_a_reservoir_model():
    falling = run(drawdown_rate=0.01)
    given = run(reservoir="profile", temperature_profile=(165, 155.5), profile_years=(0, 10))
    assert given["lcoe"] == pytest.approx(falling["lcoe"], rel=1e-9)
    assert list(given.out_of_range) == ["temperature_profile is extrapolated"]


def test_the_fit_of_pumping_power_agrees_with_working_out_every_point(monkeypatch):
    rng = np.random.default_rng(4)
    inputs = {
        "temperature": rng.uniform(90, 390, 300),
        "drawdown_rate": rng.uniform(0, 0.03, 300),
        "maximum_drawdown": rng.uniform(0.05, 1, 300),
        "flow": rng.uniform(5, 100, 300),
        "productivity_index": 2,
        "conventions": "geophires_x",
    }
    fitted = run(**inputs)["pumping_power"]
    monkeypatch.setattr(pumps, "_FIT_TOLERANCE", -1)
    np.testing.assert_allclose(fitted, run(**inputs)["pumping_power"], rtol=1e-4, atol=2e-5)


def test_draws_give_the_same_results_together_as_alone():
    gradient, flow = np.array([[35.0], [50], [70]]), np.linspace(20, 120, 400)[None, :]
    inputs = {"reservoir": "parallel_fractures", "maximum_drawdown": 0.1, "fracture_area": 1e6}
    together = run(**inputs, gradient=gradient, flow=flow)
    for site, draw in ((0, 0), (1, 211), (2, 399)):
        alone = run(**inputs, gradient=gradient[site, 0], flow=flow[0, draw])
        for name, value in alone.outputs.items():
            assert together[name][site, draw] == pytest.approx(value, rel=1e-9, nan_ok=True), name


@pytest.mark.parametrize("end_use", ["electricity", "heat_pump", "chp_topping", "chp_bottoming"])
def test_any_one_input_can_be_the_only_one_that_varies(end_use):
    base = CHP | {"end_use": end_use, "lifetime": 3, "steps_per_year": 1}
    expected = run(**base)["npv"]
    for name, declared in MODEL.inputs.items():
        if isinstance(declared.default, int | float) and not declared.structural:
            found = run(**base | {name: np.full(2, base.get(name, declared.default))})
            np.testing.assert_allclose(found["npv"], [expected] * 2, rtol=1e-9, err_msg=name)


def test_negative_net_power_is_infeasible_and_sinks_the_exploration():
    found = run(impedance=[0.01, 3])
    assert found.infeasible["net power is zero or less"].tolist() == [False, True]
    assert (found["lcoe"][1], found["net_power"][1]) == (np.inf, 0)
    assert (
        -found["npv"][1] == found["capital_cost"][1] == pytest.approx(found["exploration_cost"][0])
    )


def test_a_depth_that_is_cut_is_flagged():
    found = run(depth=[3000, 9000], maximum_temperature=200)
    np.testing.assert_allclose(found["bottom_hole_temperature"], [165, 200])
    assert found.out_of_range["drilling stops short of depth, at maximum_temperature"][1]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"gradient_3": 30}, "give gradient_2"),
        ({"gradient_2": 30, "gradient_3": 30}, "give thickness_2"),
        ({"reservoir": "profile"}, "needs a temperature_profile"),
        (
            {"reservoir": "profile", "temperature_profile": (9, 8), "profile_years": (1, 1)},
            "rising",
        ),
    ],
)
def test_contradictory_inputs_are_refused(inputs, message):
    with pytest.raises(StudyError, match=message):
        run(**inputs)


def test_no_draw_within_the_limits_has_a_negative_or_unexplained_cost():
    rng, feasible = np.random.default_rng(5), 0
    for _ in range(250):
        found = run(**random_inputs(rng, 40))
        assert not [cause for cause in found.infeasible if "finite" in cause or "limits" in cause]
        assert (found["capital_cost"] >= 0).all() and (found["plant_cost"] >= 0).all()
        for name, cost in unit_costs(found).items():
            parts = sum(found[f"{name}_{p}"] for p in ("subsurface", "surface", "operation"))
            assert (cost >= 0).all()
            np.testing.assert_allclose(parts, cost, rtol=1e-6, atol=1e-6)
        feasible += found.feasible.sum()
    assert feasible > 2000
