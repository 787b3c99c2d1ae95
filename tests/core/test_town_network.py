import numpy as np
import pytest

from georisk.core import town_network
from georisk.core.heat_exchange import log_mean_difference
from georisk.core.units import INCH


def test_pipes_round_up_to_the_whole_inch():
    full = (np.array([3.0, 6.0, 12.0]) / 1.5197) ** (1 / 0.427)
    assert town_network.pipe_diameter(full * 0.999) / INCH == pytest.approx([3, 6, 12])
    assert town_network.pipe_diameter(full * 1.001) / INCH == pytest.approx([4, 7, 13])


def test_part_load_recovers_the_cold_end_that_set_the_duty():
    rng = np.random.default_rng(0)
    hot_end, drop = rng.uniform(1, 60, 500), rng.uniform(15, 50, 500)
    cold_end = rng.uniform(0.01, 10, 500)
    hot_end[0] = cold_end[0] = 4.0
    resistance = (hot_end + drop - cold_end) ** 0.7 + drop**0.7
    ratio = log_mean_difference(hot_end, cold_end) / resistance
    for guess in (cold_end / 3, cold_end * 1.4, np.minimum(hot_end, 10)):
        found = town_network.part_load_cold_end(hot_end, drop, ratio, guess, tolerance=1e-9)
        assert found == pytest.approx(cold_end, rel=1e-5)
