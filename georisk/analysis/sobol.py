"""Sobol indices for many sites at once.

The estimators are SALib's: Saltelli et al. (2010) for the first order and Jansen (1999) for the
total. The intervals are not: a jackknife over independent batches respects the design, where a
bootstrap over rows is 2 to 5 times too wide.
"""

import numpy as np

from georisk._arrays import Array
from georisk.analysis.ranks import Ranks
from georisk.analysis.statistics import half_width

STATISTICS = tuple(
    f"{order}{bound}" for order in ("first_order", "total_order") for bound in ("", "_low", "_high")
)
CAP_PERCENTILE = 95
NEGLIGIBLE = 0.01


def indices(runs: Array) -> Array:
    """(rows, factor, STATISTICS) from outputs laid out as (run, rows, batch, draw).

    The runs are A, B, and then A with each factor in turn taken from B.
    """
    centred = runs - runs[0, :, :1, :1]
    centred -= centred.mean(axis=(0, 2, 3), keepdims=True)
    a, b, change = centred[0], centred[1], centred[2:]
    change -= a
    size = runs.shape[-1]
    mean = (a.sum(axis=-1) + b.sum(axis=-1)) / (2 * size)
    square = (_dot(a, a) + _dot(b, b)) / (2 * size)
    variance = square.mean(axis=-1) - mean.mean(axis=-1) ** 2
    variance_without = _leave_one_out(square) - _leave_one_out(mean) ** 2

    columns = []
    for effect in (_dot(b, change) / size, _dot(change, change) / (2 * size)):
        index = _ratio(effect.mean(axis=-1), variance)
        without = _ratio(_leave_one_out(effect), variance_without)
        error = half_width(without) * (effect.shape[-1] - 1)
        columns += [index, index - error, index + error]
    return np.stack(columns, axis=-1).transpose(1, 0, 2)


def capped(runs: Array) -> tuple[Array, Array]:
    """`runs` with finite values throughout, and each row's cap (NaN if it needs none, +inf if
    no draw is feasible).

    A row with infeasible draws is cut at a high percentile of its feasible ones, since a cost
    also grows without bound just short of infeasibility.
    """
    caps = np.full(runs.shape[1], np.nan)
    spoilt = np.flatnonzero(~np.isfinite(runs).all(axis=(0, 2, 3)))
    if not spoilt.size:
        return runs, caps
    values = np.where(np.isfinite(runs[:, spoilt]), runs[:, spoilt], np.inf)
    plain = values[:2].swapaxes(0, 1).reshape(spoilt.size, -1)
    feasible = Ranks(np.where(np.isfinite(plain), plain, np.nan))
    high = feasible.quantiles([CAP_PERCENTILE / 100])[:, 0]
    caps[spoilt] = np.where(np.isnan(high), np.inf, high)
    runs = runs.copy()
    limit = caps[spoilt, None, None]
    runs[:, spoilt] = np.where(np.isfinite(limit), np.minimum(values, limit), 0)
    return runs, caps


def ranking(total: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Ranks along the last axis (NaN for an absent factor), and 1 where a neighbour's interval
    overlaps, so that the order of the two is not established."""
    order = np.argsort(-total, axis=-1, kind="stable")
    back = np.argsort(order, axis=-1)
    low, high = np.take_along_axis(low, order, -1), np.take_along_axis(high, order, -1)
    overlap = low[..., :-1] <= high[..., 1:]
    tied = np.zeros(total.shape, dtype=bool)
    tied[..., :-1] |= overlap
    tied[..., 1:] |= overlap
    absent = np.isnan(total)
    tied = np.take_along_axis(tied, back, -1)
    return np.where(absent, np.nan, back + 1.0), np.where(absent, np.nan, tied)


def _dot(x: Array, y: Array) -> Array:
    return np.einsum("...i,...i", x, y)


def _leave_one_out(per_batch: Array) -> Array:
    return (per_batch.sum(axis=-1, keepdims=True) - per_batch) / (per_batch.shape[-1] - 1)


def _ratio(effect: Array, variance: Array) -> Array:
    return np.divide(effect, variance, out=np.zeros_like(effect), where=variance > 0)
