import numpy as np
import pytest

from georisk.core import pumped_well
from georisk.core.units import FOOT, GRAVITY


def test_well_cost_never_falls_with_depth():
    cost = pumped_well.well_cost(np.linspace(0, 40_000, 4001) * FOOT)
    assert cost[0] == 0
    assert (np.diff(cost) >= 0).all()


def test_heat_output_is_that_of_water():
    assert pumped_well.heat_output(0.05, 30.0) == pytest.approx(0.05 * 1000 * 4184 * 30, rel=0.005)


def test_pump_draws_more_than_its_rating_and_is_rated_above_the_work_it_does():
    flow, lift = 0.04, np.linspace(100, 3000, 30)
    rating = pumped_well.pump_rating(flow, lift)
    assert (pumped_well.pump_electricity(flow, lift) > rating).all()
    assert (rating > 1000 * GRAVITY * flow * lift).all()


def test_a_small_lift_needs_no_pump():
    assert pumped_well.pump_rating(0.03, 10 * FOOT) == 0
    assert pumped_well.pump_electricity(0.03, 10 * FOOT) == 0
