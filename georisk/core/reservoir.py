"""How hot the rock is, and how fast a reservoir's outflow cools.

The cooled fraction runs from 0, at the rock's temperature, to 1, at the injected water's.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from georisk._arrays import Array, Real
from georisk.core.interpolation import Surface, refine

# A layer's gradient [K/m] and thickness [m]. The deepest layer's thickness is infinite.
Layer = tuple[Real, Real]

# Beyond these spacing groups the cooling curve keeps its shape, and only moves in time.
_SPACING_RANGE = (2e-3, 400.0)
_FRONT_START, _FRONT_STEP, _FRONT_NODES = -7.5, 0.04, 326
_SWEEP_START, _SWEEP_STEP, _SWEEP_NODES = -6.0, 0.08, 151
_FRONT_SHAPES, _SWEEP_SHAPES, _REFINEMENT = 41, 129, 2
_FILM_COEFFICIENT = 500.0  # W/(m2 K), between rock blocks and water


def temperature_rise(depth: Real, layers: Sequence[Layer]) -> Real:
    """How much hotter [K] the rock is at `depth` [m] than at the surface.

    >>> float(temperature_rise(3000.0, [(0.05, 1000.0), (0.02, math.inf)]))
    90.0
    """
    rise: Real = 0.0
    for gradient, thickness in layers:
        inside = np.minimum(depth, thickness)
        rise, depth = rise + gradient * inside, depth - inside
    return rise


def depth_of_rise(rise: Real, layers: Sequence[Layer]) -> Real:
    """The depth [m] at which the rock is `rise` [K] hotter than at the surface."""
    return temperature_rise(rise, [(1 / gradient, gradient * span) for gradient, span in layers])


def single_fracture_cooling(time: Real, capacity_flux: Real, effusivity: Real) -> Real:
    """Cooled fraction of one fracture in endless rock, after `time` [s].

    `capacity_flux` [W/(m2 K)] is the flow times its specific heat, over the area of one face.
    `effusivity` [J/(m2 K s^0.5)] is the root of the rock's conductivity, density and specific heat.

    Source: Armstead & Tester (1987), as used by Beckers et al. (2013).
    """
    from scipy.special import erf

    return 1 - erf(effusivity / capacity_flux * (1 / np.sqrt(time)))


def parallel_fracture_cooling(
    time: Real, capacity_flux: Real, effusivity: Real, conductivity: Real, spacing: Real
) -> Real:
    """Cooled fraction of equal fractures `spacing` [m] apart, in rock of `conductivity` [W/(m K)].

    The other arguments are those of `single_fracture_cooling`, for each fracture.

    Source: Gringarten, Witherspoon & Ohnishi (1975). The fraction is the inverse Laplace transform
    of exp(-sqrt(s) tanh(b sqrt(s))) / s, with the spacing group b. It is tabulated against b and
    (t - b) / (b sqrt(t)) in dimensionless time t, in which every cold front is about as steep.
    """
    group = np.minimum(capacity_flux * spacing / (4 * conductivity), _SPACING_RANGE[1])
    pace = capacity_flux / (2 * effusivity)  # dimensionless time is (pace * root) ** 2
    root, step = np.sqrt(time), _FRONT_STEP / _REFINEMENT
    row = pace / (group * step) * root
    row -= 1 / (pace * step) * (1 / root)
    row -= _FRONT_START / step
    first, last = _SHAPE_RANGE
    table = _fracture_table()
    return table(row, (_shape_of(group) - first) / (last - first) * (table.columns - 1))


def heat_sweep_cooling(turnovers: Real, transfer_units: Real, storage_ratio: Real) -> Real:
    """Cooled fraction of a bed of rock blocks after its pore water was replaced `turnovers` times.

    `transfer_units` is the water's residence time over `block_time_constant`; `storage_ratio` is
    the heat capacity of the pore water over that of the rock.

    Source: Hunsbedt, Lam & Kruger (1984). Their Laplace transform has an exact inverse, the
    non-central chi-square distribution with two degrees of freedom, which is tabulated here.
    """
    swept = np.sqrt(2 * transfer_units * np.maximum(turnovers - 1, 0.0))
    stored = np.sqrt(2 * transfer_units / storage_ratio)
    table = _sweep_table()
    row = (swept - (stored + _SWEEP_START)) * (_REFINEMENT / _SWEEP_STEP)
    return table(row, stored / (stored + 3) * (table.columns - 1)) * (turnovers > 1)


def block_time_constant(block_volume: Real, conductivity: Real, diffusivity: Real) -> Real:
    """Time [s] in which a rock block of `block_volume` [m3] cools, as a sphere of equal effect.

    Source: Hunsbedt, Lam & Kruger (1984), with the shape factors that GEOPHIRES-X uses.
    """
    radius = 0.83 * np.cbrt(0.75 / math.pi * block_volume)
    biot = _FILM_COEFFICIENT * radius / conductivity
    return radius**2 * (0.2 + 1 / biot) / (3 * diffusivity)


def _shape_of(group: Real) -> Real:
    return 1 - 1 / (1 + np.sqrt(group))


_SHAPE_RANGE = float(_shape_of(_SPACING_RANGE[0])), float(_shape_of(_SPACING_RANGE[1]))


@cache
def _fracture_table() -> Surface:
    shape = np.linspace(*_SHAPE_RANGE, _FRONT_SHAPES)
    group = (shape / (1 - shape)) ** 2
    front = _FRONT_START + _FRONT_STEP * np.arange(_FRONT_NODES)[:, None]
    time = (group * front / 2 + np.sqrt((group * front / 2) ** 2 + group)) ** 2
    columns = [_invert_fracture_transform(t, b) for t, b in zip(time.T, group, strict=True)]
    return _fraction_table(np.transpose(columns))


def _invert_fracture_transform(time: Array, group: float) -> Array:
    """Euler summation along the Bromwich line (Abate & Whitt 1995), longer for a sharp front."""
    plain, averaged, damping = round(12 + 2.5 / math.sqrt(group)), 10, 20.0
    k = np.arange(plain + averaged + 1)
    s = (damping / 2 + 1j * math.pi * k) / time[:, None]
    root = np.sqrt(s)
    terms = (np.exp(-root * np.tanh(group * root)) / s).real * np.where(k == 0, 0.5, (-1.0) ** k)
    weights = np.array([math.comb(averaged, j) / 2**averaged for j in range(averaged + 1)])
    return math.exp(damping / 2) / time * (terms.cumsum(axis=1)[:, plain:] * weights).sum(axis=1)


@cache
def _sweep_table() -> Surface:
    from scipy.special import chndtr, ndtr

    shape = np.linspace(0, 1, _SWEEP_SHAPES)[:-1]
    stored = 3 * shape / (1 - shape)
    lead = _SWEEP_START + _SWEEP_STEP * np.arange(_SWEEP_NODES)[:, None]
    cooled = 1 - chndtr(stored**2, 2, (stored + lead) ** 2)
    return _fraction_table(np.hstack([cooled, ndtr(lead)]))


def _fraction_table(coarse: Array) -> Surface:
    # Rounding makes the flat parts exactly flat, so that noise cannot pass for drawdown.
    return Surface.through(refine(coarse, _REFINEMENT).clip(0, 1).round(8))
