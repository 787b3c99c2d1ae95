import math

import pytest

from georisk.models.evaluate import evaluate
from georisk.models.power_density import MODEL


def test_the_published_trend_and_its_range():
    found = evaluate(MODEL, trend="main_sequence", temperature=[250, 360], area=4)
    assert found["electric_power"][0] == pytest.approx(4 * 0.4084 * math.exp(3.6))
    assert [mask.tolist() for mask in found.out_of_range.values()] == [[False, True]]


def test_a_stated_density_replaces_the_trend():
    found = evaluate(MODEL, power_density=8, power_density_multiplier=0.5, area=3, temperature=20)
    assert found["electric_power"] == 12 and not found.out_of_range
