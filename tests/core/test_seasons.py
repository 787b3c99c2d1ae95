import numpy as np
import pytest

from georisk.core.seasons import seasons


@pytest.mark.parametrize(
    ("coldest", "warmest"), [(-2.2, 22.3), (-24, 12), (13, 32), (20.5, 23.8), (18, 30), (0, 18.4)]
)
def test_levels_integrate_like_the_days_of_the_year(coldest, warmest):
    day = np.linspace(0, 365, 100_001)
    air = coldest + (warmest - coldest) * np.sin(np.pi * day / 365)
    for season, degrees in zip(
        seasons(coldest, warmest, 18.3), (18.3 - air, air - 18.3), strict=True
    ):
        load = np.maximum(degrees, 0) / max(degrees.max(), 1e-9)
        assert season.load_factor == pytest.approx(load.mean(), abs=2e-5)
        cubed = sum(share * level**3 for share, level in season.levels)
        assert cubed == pytest.approx((load**3).mean(), abs=3e-3)


def test_a_year_without_seasons_has_a_constant_load():
    heating, cooling = seasons(5.0, 5.0, 18.3)
    assert (heating.load_factor, cooling.load_factor) == pytest.approx((1, 0))
