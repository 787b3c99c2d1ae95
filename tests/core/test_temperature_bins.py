import numpy as np
from numpy.testing import assert_allclose

from georisk.core.temperature_bins import degree_time_below, time_below


def test_lookups_equal_the_plain_sums_for_unsorted_and_repeated_bins():
    rng = np.random.default_rng(1)
    temperatures = rng.integers(250, 300, 40).astype(float)
    durations = rng.uniform(0, 1e6, 40)
    thresholds = np.concatenate([rng.uniform(240, 310, 200), temperatures]).reshape(-1, 2)
    gap = thresholds[..., None] - temperatures

    assert_allclose(time_below(thresholds, temperatures, durations), (gap > 0) @ durations)
    assert_allclose(
        degree_time_below(thresholds, temperatures, durations),
        np.maximum(gap, 0) @ durations,
        atol=1e-4,
    )
