"""Slow quantile functions as cubic splines in the log-odds of the probability."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from georisk._arrays import Array

_REACH = 20.0  # log-odds; the two draws in a billion beyond it are computed exactly
_CELLS = 640
_TOLERANCE = 1e-7  # on a quantile function that runs from 0 to 1
_PERT_STEPS = 128
# The coefficients of the cubic through four equally spaced points, the second at 0.
_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))


def _spline(exact: Callable[[Array], Array], cells: int) -> Array:
    """Coefficients (4, cells + 2). NaN marks a cell that the spline cannot follow."""
    step = 2 * _REACH / cells
    nodes = exact(special.expit(np.arange(-1, cells + 2) * step - _REACH))
    windows = np.lib.stride_tricks.sliding_window_view(nodes, 4)
    coefficients = np.einsum("kn,cn->kc", _CUBIC, windows)
    middle = exact(special.expit((np.arange(cells) + 0.5) * step - _REACH))
    error = np.abs(np.einsum("k,kc->c", 0.5 ** np.arange(4), coefficients) - middle)
    coefficients[:, error > _TOLERANCE] = np.nan
    return np.pad(coefficients, ((0, 0), (1, 1)), constant_values=np.nan)


def _evaluate(spline: Array, u: Array) -> Array:
    """`spline` is (4, cells), or (4, sites, cells) with a row for each site."""
    width = spline.shape[-1]
    per_unit = (width - 2) / (2 * _REACH)
    with np.errstate(divide="ignore"):
        position = np.log(u / (1 - u))
    position *= per_unit
    position += _REACH * per_unit + 1
    np.clip(position, 0, width - 1, out=position)
    cell = position.astype(np.intp)
    position -= cell
    if spline.ndim == 3:
        cell = cell + np.arange(spline.shape[1])[:, None] * width
    value = spline[3].take(cell)
    for power in (2, 1, 0):
        value *= position
        value += spline[power].take(cell)
    return value


def _mend(value: Array, u: Array, alpha: Array | float, beta: Array | float) -> Array:
    if (missed := np.isnan(value)).any():
        at = (np.broadcast_to(a, value.shape)[missed] for a in (alpha, beta, u))
        value[missed] = special.betaincinv(*at)
    return np.clip(value, 0, 1, out=value)


@cache
def _beta_spline(alpha: float, beta: float, cells: int) -> Array:
    return _spline(lambda u: special.betaincinv(alpha, beta, u), cells)


def beta_quantile(alpha: float, beta: float, u: Array) -> Array:
    """The standard beta distribution's quantiles, within 1e-7."""
    cells = _CELLS * (1 if min(alpha, beta) >= 1 else 16)
    return _mend(_evaluate(_beta_spline(alpha, beta, cells), u), u, alpha, beta)


def pert_quantile(peak: Array | float, u: Array) -> Array:
    """Quantiles of the PERT distribution on 0 to 1, within 2e-7. `peak` may differ by site."""
    position = np.ravel(peak) * _PERT_STEPS
    node = np.clip(position.astype(np.intp), 1, _PERT_STEPS - 2)
    weights = np.einsum("sk,kn->sn", np.vander(position - node, 4, increasing=True), _CUBIC)
    needed, which = np.unique(node[:, None] + np.arange(-1, 3), return_inverse=True)
    shapes = 4 * needed / _PERT_STEPS
    splines = np.stack([_beta_spline(1 + shape, 5 - shape, _CELLS) for shape in shapes], axis=1)
    which = which.reshape(-1, 4)
    spline = splines[:, which[:, 0]] * weights[:, :1]
    for neighbour in (1, 2, 3):
        spline += splines[:, which[:, neighbour]] * weights[:, neighbour, None]
    value = _evaluate(spline if np.ndim(peak) else spline[:, 0], u)
    return _mend(value, u, 1 + 4 * peak, 5 - 4 * peak)
