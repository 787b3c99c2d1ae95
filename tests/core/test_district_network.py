import numpy as np
import pytest

from georisk.core import district_network as network
from georisk.core import hydraulics


@pytest.mark.parametrize(
    ("people", "per_building", "c1", "c2"),
    [(900, 3, 198.716, 1818.448), (3000, 6, 281.624, 2270.1), (8000, 8, 376.316, 2660.952)],
)
def test_length_and_price_follow_the_class_of_district(people, per_building, c1, c2):
    nodes = people / per_building
    spacing = np.sqrt(0.15 * 2.56e6 / nodes)  # Eqs. 2.16 and 2.17, which 2.18 rounds up by 3%
    expected = spacing * nodes**1.04 * 0.4 / np.sqrt(0.15)
    assert network.network_length(people, 2.56e6) == pytest.approx(expected)
    assert network.pipe_cost(0.2, people) == pytest.approx(c1 + 0.2 * c2)


def test_a_sparse_network_keeps_a_real_pipe():
    assert network.mean_pipe_diameter(0.5e9 * 1000, 1000.0) == network.SMALLEST_PIPE


def test_a_line_loses_about_the_pressure_that_it_was_sized_for():
    flow = np.geomspace(3, 300, 20)
    diameter = network.line_diameter(flow, 100.0, 1000.0)
    reynolds = hydraulics.reynolds_number(flow, diameter, 4e-4)
    friction = hydraulics.friction_factor(reynolds, 4.5e-5 / diameter)
    drop = hydraulics.pipe_pressure_drop(flow, diameter, 1.0, 1000.0, friction)
    np.testing.assert_allclose(drop, 100, rtol=0.3)
