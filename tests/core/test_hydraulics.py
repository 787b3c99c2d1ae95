import numpy as np
import pytest
from scipy.optimize import brentq

from georisk.core.hydraulics import friction_factor, pipe_pressure_drop, reynolds_number


@pytest.mark.parametrize("roughness", [0, 1e-6, 1e-4, 1e-2, 0.05])
def test_friction_factor_solves_colebrook(roughness):
    def residual(f, reynolds):
        return f**-0.5 + 2 * np.log10(roughness / 3.7 + 2.51 / (reynolds * f**0.5))

    reynolds = np.geomspace(2301, 1e8, 20)
    exact = [brentq(residual, 1e-3, 1, args=(r,)) for r in reynolds]
    np.testing.assert_allclose(friction_factor(reynolds, roughness), exact, rtol=1e-6)


def test_laminar_pressure_drop_is_hagen_poiseuille():
    flow, diameter, length, density, viscosity = 0.05, 0.1, 200.0, 990.0, 1e-3
    friction = friction_factor(reynolds_number(flow, diameter, viscosity), 1e-3)
    expected = 128 * viscosity * length * flow / density / (np.pi * diameter**4)
    assert pipe_pressure_drop(flow, diameter, length, density, friction) == pytest.approx(expected)
