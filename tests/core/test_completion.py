import numpy as np
import pytest
from scipy.integrate import solve_ivp

from georisk.core import completion
from georisk.core.units import FOOT, HOUR, PSI


def test_water_from_the_found_depth_arrives_as_warm_as_asked():
    gradient, length = 0.04, 9000.0
    depth = completion.depth_for_rise(180.0, gradient, length)
    path = solve_ivp(
        lambda z, t: (t - gradient * z) / length, (depth, 0), [gradient * depth], rtol=1e-9
    )
    assert path.y[0, -1] == pytest.approx(180, rel=1e-6)


def test_no_depth_gives_more_than_gradient_times_relaxation_length():
    assert (
        completion.depth_for_rise(np.array([360.0, 500.0]), 0.04, 9000.0).tolist() == [np.inf] * 2
    )


def test_drawdown_has_the_field_constant_of_darcys_law():
    drop = completion.radial_drawdown(1.657 * FOOT**3 / HOUR, 1e-3, completion.DARCY * FOOT)
    assert drop == pytest.approx(PSI, rel=1e-3)


def test_a_thin_gap_conducts_and_radiates_like_parallel_plates():
    resistance = completion.air_gap_resistance(0.2, 0.2004, 450.0, 400.0, 0.04, 0.9, 0.9)
    flux = 0.04 * 50 / 0.0002 + 5.670e-8 * (450**4 - 400**4) / (2 / 0.9 - 1)
    assert 50 / resistance == pytest.approx(flux * np.pi * 0.2, rel=2e-3)
    assert completion.air_gap_resistance(0.2, 0.2, 450.0, 400.0, 0.04, 0.9, 0.9) == 0


def test_a_wide_gap_convects_as_dropkin_and_somerscales_found():
    props = pytest.importorskip("CoolProp.CoolProp").PropsSI
    density, viscosity, prandtl = (
        props(p, "T", 425, "P", 101325, "Air") for p in ("D", "V", "Prandtl")
    )
    grashof = 9.81 * 50 / 425 * 0.1**3 * (density / viscosity) ** 2
    nusselt = 0.049 * (grashof * prandtl) ** (1 / 3) * prandtl**0.074
    resistance = completion.air_gap_resistance(0.1, 0.3, 450.0, 400.0, 0.035, 1e-9, 1e-9)
    assert resistance == pytest.approx(np.log(3) / (2 * np.pi * 0.035 * nusselt), rel=0.02)
