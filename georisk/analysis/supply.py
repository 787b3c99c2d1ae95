"""Supply curves, built draw by draw."""

import numpy as np

from georisk._arrays import Array, Indices
from georisk.sampling.locate import Locator

_EVEN_PRICES = 64
_QUANTILE_PRICES = 15
_LONG_ROW = 4096


def default_prices(pilot_costs: Array) -> Array:
    """Prices that span the pilot's costs, with more of them where the costs crowd."""
    costs = pilot_costs[np.isfinite(pilot_costs)]
    if not costs.size:
        costs = np.ones(1)
    low, high = costs.min(), np.quantile(costs, 0.999, method="higher")
    least = 0.05 * (high - low) or 0.1 * abs(low) or 1.0
    if low > 0:
        low, high = max(low - least, 0.8 * low), high + least
        even = np.geomspace(low, high, _EVEN_PRICES)
    else:
        even = np.linspace(low - least, high + least, _EVEN_PRICES)
    crowded = np.quantile(costs, np.linspace(0, 1, _QUANTILE_PRICES + 2)[1:-1])
    for digits in range(3, 18):
        rounded = [float(f"{price:.{digits}g}") for price in (*even, *crowded)]
        if len(set(rounded[:_EVEN_PRICES])) == _EVEN_PRICES:
            break
    return np.unique(rounded)


def add_offers(steps: Array, prices: Locator, cost: Array, capacity: Array) -> None:
    """Add each site's capacity to `steps` (price, draw) at the first price that covers its cost.

    The last row takes what no price covers. A running sum over the others is the curve.
    """
    draws = steps.shape[1]
    position = prices(cost)
    position *= draws
    position += np.arange(draws)
    flat = steps.reshape(-1)
    if draws < _LONG_ROW:
        np.add.at(flat, position.ravel(), capacity.ravel())
        return
    # np.add.at would hold the interpreter lock while it waits on memory, and stall other threads.
    for at, offered in zip(position, capacity, strict=True):
        flat[at] = flat.take(at) + offered


def cheapest(cost: Array, market: Indices) -> Array:
    """Which sites (rows) win their market in each draw. A tie goes to the earlier row."""
    order = np.argsort(market, kind="stable")
    _, starts, sizes = np.unique(market[order], return_index=True, return_counts=True)
    best = np.full((starts.size, cost.shape[1]), np.inf)
    winner = np.full(best.shape, -1)
    for place in range(sizes.max()):
        contested = np.flatnonzero(sizes > place)
        sites = order[starts[contested] + place]
        cheaper = cost[sites] < best[contested]
        winner[contested] = np.where(cheaper, sites[:, None], winner[contested])
        best[contested] = np.minimum(cost[sites], best[contested])
    return winner[np.unique(market, return_inverse=True)[1]] == np.arange(len(cost))[:, None]
