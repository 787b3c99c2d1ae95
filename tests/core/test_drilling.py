import numpy as np
import pytest

from georisk.core.drilling import CURVE_NAMES, CURVES, outside_curve, well_cost


@pytest.mark.parametrize(
    ("curve", "depth", "published"), [("beckers_2013", 5000, 14.5), ("beckers_2013", 3000, 6.4)]
)
def test_published_well_costs(curve, depth, published):
    assert well_cost(depth, curve) / 1e6 == pytest.approx(published, abs=0.05)


@pytest.mark.parametrize("curve", CURVE_NAMES)
def test_a_deeper_well_never_costs_less(curve):
    cost = well_cost(np.linspace(1, 20_000, 500), curve)
    assert cost[0] > 0 and (np.diff(cost) >= 0).all()


def test_cost_is_restated_by_consumer_prices():
    ratio = well_cost(3000, "beckers_2013", 2025) / well_cost(3000, "beckers_2013")
    assert ratio == pytest.approx(321.943 / 229.594)


def test_a_curve_says_what_is_not_known_about_it():
    assert CURVES["vertical_small"].dollars == "not confirmed, assumed 2024"
    assert outside_curve(np.array([400, 3000, 8000]), "vertical_small").tolist() == [1, 0, 1]
