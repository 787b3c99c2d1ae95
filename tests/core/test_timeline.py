import numpy as np
import pytest

from georisk.core.timeline import Timeline
from georisk.core.units import YEAR


@pytest.mark.parametrize(("years", "steps"), [(1, 1), (5, 1), (7, 4)])
def test_yearly_means_of_a_straight_line_are_exact(years, steps):
    timeline = Timeline(years, steps)
    summary = timeline.summarise(timeline.times / YEAR)
    np.testing.assert_allclose(summary.yearly[:, 0], np.arange(years) + 0.5)
    assert (summary.mean, summary.lowest, summary.highest) == pytest.approx((years / 2, 0, years))


def test_a_field_that_fails_on_the_last_day_is_replaced_only_on_the_short_grid():
    periods = np.array([0, 60, 59, 119])
    assert Timeline(30, 4).redrillings(periods).tolist() == [0, 1, 2, 1]
    assert Timeline(30, 4, one_short=True).redrillings(periods).tolist() == [0, 2, 2, 1]
