import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import ncx2

from georisk.core import reservoir


def fractures(time, group):
    """The cooled fraction in dimensionless time, for a spacing group."""
    return reservoir.parallel_fracture_cooling(time, 2.0, 1.0, 0.5, group)


def talbot(transform, time, nodes=32):
    """Abate & Valko (2004): another contour and another method than the table's."""
    angle = np.arange(1, nodes) * np.pi / nodes
    r, cot = 2 * nodes / (5 * time), 1 / np.tan(angle)
    s = r * angle * (cot + 1j)
    terms = np.exp(time * s) * transform(s) * (1 + 1j * (angle + (angle * cot - 1) * cot))
    return r / nodes * (transform(r) * math.exp(r * time) / 2 + terms.real.sum())


@pytest.mark.parametrize("group", [0.1, 0.4, 1.1, 5, 60])
def test_parallel_fractures_invert_gringartens_transform(group):
    def transform(s):
        return np.exp(-np.sqrt(s) * np.tanh(group * np.sqrt(s))) / s

    times = np.geomspace(0.02, 30, 40)
    exact = [talbot(transform, time) for time in times]
    np.testing.assert_allclose(fractures(times, group), exact, atol=5e-5)


@pytest.mark.parametrize("group", [1e-4, 3e-3, 0.05, 1.0])
def test_parallel_fractures_yield_exactly_the_heat_between_them(group):
    times = np.linspace(0, 2 * group + 12 * group**1.5, 20_001)[1:]
    assert (1 - fractures(times, group)).sum() * times[0] == pytest.approx(group, rel=1e-3)


def test_distant_fractures_are_single_fractures():
    times = np.geomspace(0.01, 100, 30)
    single = reservoir.single_fracture_cooling(times, 2.0, 1.0)
    np.testing.assert_allclose(single, erfc(0.5 / np.sqrt(times)), atol=1e-12)
    np.testing.assert_allclose(fractures(times, 1e5), single, atol=5e-5)


def test_heat_sweep_is_the_non_central_chi_square():
    rng = np.random.default_rng(1)
    units, storage = 10 ** rng.uniform(-3, 2, 2000), 10 ** rng.uniform(-2, 0, 2000)
    turnovers = 1 + rng.exponential(1 / storage + 0.2 / units)
    exact = ncx2.sf(2 * units / storage, 2, 2 * units * (turnovers - 1))
    found = reservoir.heat_sweep_cooling(turnovers, units, storage)
    np.testing.assert_allclose(found, exact, atol=1e-4)


def test_heat_sweep_yields_the_heat_of_water_and_rock():
    def warm(turnovers):
        return 1 - reservoir.heat_sweep_cooling(turnovers, 2.0, 0.25)

    assert warm(0.99) == 1
    assert 1 + quad(warm, 1, 40, epsabs=1e-3)[0] == pytest.approx(1 + 1 / 0.25, rel=1e-3)


def test_depth_of_rise_inverts_temperature_rise():
    layers = [(0.05, 1000.0), (0.01, 500.0), (0.08, math.inf)]
    depth = np.linspace(0, 5000, 21)
    rise = reservoir.temperature_rise(depth, layers)
    assert rise[8] == pytest.approx(50 + 5 + 40)
    np.testing.assert_allclose(reservoir.depth_of_rise(rise, layers), depth, atol=1e-9)
