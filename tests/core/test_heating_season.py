import numpy as np
import pytest

from georisk.core.heating_season import degree_days, ordinary_days

# Ithaca, a town that heats all year, one that barely heats, and one with no seasons.
CLIMATES = [(9.0, -4.1), (2.0, -8.0), (24.0, 16.0), (10.0, 10.0)]


def deficits(annual, january, spell):
    day = np.arange(1, 366)
    air = annual + (annual - january) * np.sin(2 * np.pi * (day - 112) / 365)
    air[18:23] = spell
    return np.maximum(18.3 - air, 0)


@pytest.mark.parametrize(("annual", "january"), CLIMATES)
def test_degree_days_equal_the_daily_sum(annual, january):
    expected = deficits(annual, january, january - 5).sum()
    assert degree_days(annual, january, january - 5, 18.3) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(("annual", "january"), CLIMATES)
def test_levels_cover_360_days_and_sum_a_cubic(annual, january):
    levels = ordinary_days(annual, january, 18.3)
    assert sum(level.days for level in levels) == pytest.approx(360)
    daily = np.delete(deficits(annual, january, 0), range(18, 23))
    ours = sum(level.days * (3 + level.deficit) ** 3 for level in levels)
    assert ours == pytest.approx(((3 + daily) ** 3).sum(), rel=0.02)


def test_a_warm_town_heats_only_in_its_cold_spell():
    assert degree_days(27.0, 24.0, 16.3, 18.3) == pytest.approx(10)
    assert all(level.deficit == 0 for level in ordinary_days(27.0, 24.0, 18.3))
