"""Supply curves, built draw by draw."""

import numpy as np

from georisk._arrays import Array, Indices
from georisk.sampling.locate import Locator

_EVEN_PRICES = 64
_QUANTILE_PRICES = 15
_WAITING_SITES, _DRAWS_AT_ONCE = 32, 1024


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


class Steps:
    """Adds up each site's capacity, draw by draw, at the first price that covers its cost.

    Sites wait until there are enough of them to add a few draws at a time, which stays in cache.
    """

    def __init__(self, prices: Locator, count: int, draws: int) -> None:
        self._prices, self._steps = prices, np.zeros((count, draws))
        self._positions: list[Indices] = []
        self._capacities: list[Array] = []

    def add(self, cost: Array, capacity: Array) -> None:
        """Both are (site, draw)."""
        self._positions.append(self._prices(cost).astype(np.min_scalar_type(len(self._steps))))
        self._capacities.append(capacity.copy())
        if sum(map(len, self._capacities)) >= _WAITING_SITES:
            self.total()

    def total(self) -> Array:
        """(price, draw). A running sum over the prices is the curve."""
        count, draws = self._steps.shape
        for start in range(0, draws if self._positions else 0, _DRAWS_AT_ONCE):
            part = np.s_[:, start : start + _DRAWS_AT_ONCE]
            cell = np.concatenate([rows[part] for rows in self._positions], dtype=np.intp)
            offered = np.concatenate([rows[part] for rows in self._capacities])
            width = cell.shape[1]
            cell *= width
            cell += np.arange(width)
            added = np.bincount(cell.ravel(), offered.ravel(), (count + 1) * width)
            self._steps[part] += added.reshape(-1, width)[:-1]  # less what no price covers
        self._positions, self._capacities = [], []
        return self._steps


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
