"""Chooses sites for the best mean or CVaR of their summed value, with scipy.optimize.milp.

CVaR is the least of the means over all tails of a given size, so each tail that turns up bounds
it from above (Kuenzi-Bay and Mayer 2006). Adding such cuts until the bound meets the best
portfolio keeps the programme small however many draws there are.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from georisk._arrays import Array, Indices
from georisk.analysis import risk

Taken = NDArray[np.bool_]
_RELAXED_ROUNDS = 20
_SWAPS, _NEIGHBOURS = 50, 1 << 18
_SLACK = 1e-6  # the solver's own tolerance
_INFEASIBLE = 2


@dataclass(frozen=True, eq=False)
class Problem:
    """`values` is (site, draw), and more is better. The rest are by site."""

    values: Array
    tail: float
    capital: Array
    capacity: Array
    markets: Indices | None = None
    budget: float | None = None
    target: float | None = None


@dataclass(frozen=True)
class Effort:
    """Counts, never seconds, so that the answer is the same on every machine."""

    gap: float
    nodes: int
    rounds: int


@dataclass(frozen=True, eq=False)
class Choice:
    """`gap` is the most by which another portfolio could be better, as a share."""

    taken: Taken
    gap: float


class NoPortfolioError(Exception):
    """`proven` is false if the solver only ran out of nodes."""

    def __init__(self, proven: bool) -> None:
        self.proven = proven


def most_capacity(problem: Problem, effort: Effort) -> float:
    """The most that the budget and the markets allow."""
    free = replace(problem, values=problem.capacity[:, None], target=None)
    return float(problem.capacity @ Solver(free, effort).best_mean().taken)


def frontier(problem: Problem, effort: Effort, points: int) -> list[Choice]:
    """From the best CVaR to the best mean: the best CVaR at each of even steps in the mean."""
    solver = Solver(problem, effort)
    boldest = solver.best_mean()
    choices = [solver.best_cvar(-math.inf)]
    least, most = solver.mean(choices[0].taken), solver.mean(boldest.taken)
    for floor in np.linspace(least, most, points)[1:-1]:
        if solver.mean(choices[-1].taken) < floor:
            choices.append(solver.best_cvar(floor))
    return [*choices, boldest]


class Solver:
    """Keeps its cuts and portfolios, which hold for every point of the frontier."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._problem, self._effort = problem, effort
        # HiGHS's tolerances are absolute, so every row is brought near to one.
        self._unit = float(np.abs(problem.values).mean(axis=1).max()) or 1.0
        self._means = problem.values.mean(axis=1) / self._unit
        self._weights = risk.tail_weights(problem.values.shape[1], problem.tail) / self._unit
        self._cuts = [self._means]
        self._seen: list[tuple[float, Taken]] = []
        self._limits = _limits(problem)
        useless = (problem.values.max(axis=1) <= 0) & (problem.capital >= 0)
        self._most = np.where(useless & (problem.target is None), 0.0, 1.0)

    def mean(self, taken: Taken) -> float:
        return float(self._means @ taken)

    def best_mean(self) -> Choice:
        # It is one small solve, so it can afford to be exact.
        result = self._solve([self._means], -math.inf, self._effort.nodes)
        if result.x is None:
            raise NoPortfolioError(result.status == _INFEASIBLE)
        taken = result.x[:-1] > 0.5
        self._remember(taken)
        mean = self.mean(taken)
        return Choice(taken, _gap(_bound(result), mean, abs(mean)))

    def best_cvar(self, floor: float) -> Choice:
        """Among portfolios whose mean reaches `floor`. `best_mean` must come first."""
        scale, bound = abs(self.mean(self._seen[0][1])), math.inf
        for _ in range(_RELAXED_ROUNDS):  # cheap cuts, from fractions of sites
            result = self._solve(self._cuts, floor, None)
            if result.x is None:
                break
            bound = -result.fun
            if _gap(bound, self._cut(result.x[:-1]), scale) <= self._effort.gap:
                break
        nodes = self._effort.nodes
        for _ in range(self._effort.rounds):
            self._improve(floor)
            cvar, taken = self._best(floor)
            if nodes <= 0 or _gap(bound, cvar, scale) <= self._effort.gap:
                break
            known = len(self._seen)
            result = self._solve(self._cuts, floor, nodes, self._effort.gap / 2)
            if result.x is None:
                break
            self._remember(result.x[:-1] > 0.5)
            bound, nodes = min(bound, _bound(result)), nodes - result.mip_node_count
            if len(self._seen) == known:
                break
        self._improve(floor)
        cvar, taken = self._best(floor)
        return Choice(taken, _gap(bound, cvar, scale))

    def _best(self, floor: float) -> tuple[float, Taken]:
        allowed = (item for item in self._seen if self.mean(item[1]) >= floor - _SLACK)
        return max(allowed, key=lambda item: (item[0], self.mean(item[1])))

    def _improve(self, floor: float) -> None:
        """Try adding, dropping and swapping one site wherever the cuts leave hope of a gain.
        That finds good portfolios, and the cuts around them, far sooner than solving does."""
        for _ in range(_SWAPS):
            cvar, taken = self._best(floor)
            # Position -1 stands for no site.
            out, into = np.r_[np.flatnonzero(taken), -1], np.r_[np.flatnonzero(~taken), -1]
            if out.size * into.size > _NEIGHBOURS:
                return
            out, into = (a.ravel() for a in np.meshgrid(out, into))
            hope = np.full(out.size, np.inf)
            rows = [(self._means, floor - _SLACK), *_floors(self._problem)]
            if (markets := self._problem.markets) is not None:
                rival = np.isin(markets, markets[taken])[into] & (into >= 0)
                fits = ~rival | ((markets[out] == markets[into]) & (out >= 0))
                out, into, hope = out[fits], into[fits], hope[fits]
            for number, (row, least) in enumerate(
                [*rows, *((c, cvar + _SLACK) for c in self._cuts[::-1])]
            ):
                padded = np.r_[row, 0]
                after = row[taken].sum() - padded[out] + padded[into]
                hope = hope if number < len(rows) else np.minimum(hope, after)
                kept = after >= least
                out, into, hope = out[kept], into[kept], hope[kept]
                if not out.size:
                    return
            changed = np.r_[taken, False]
            changed[out[hope.argmax()]], changed[into[hope.argmax()]] = False, True
            self._remember(changed[:-1])

    def _remember(self, taken: Taken) -> None:
        if not any((taken == other).all() for _, other in self._seen):
            self._seen.append((self._cut(taken.astype(float)), taken))

    def _cut(self, shares: Array) -> float:
        """Add the cut from this portfolio's own tail, and give its CVaR."""
        values, held = self._problem.values, np.flatnonzero(shares)
        # einsum, as BLAS may sum in an order that depends on its threads.
        total = np.einsum("s,sd->d", shares[held], values[held])
        worst = np.argsort(total, kind="stable")[: self._weights.size][::-1]
        self._cuts.append(np.einsum("sd,d->s", values[:, worst], self._weights))
        return float((self._cuts[-1] * shares).sum())

    def _solve(self, cuts: list[Array], floor: float, nodes: int | None, gap: float = 0.0) -> Any:
        """The variables are the sites, and last the objective, which no cut may fall below.
        With no `nodes`, a site may be taken in part."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        count = self._means.size
        constraints = [
            LinearConstraint(np.column_stack([cuts, -np.ones(len(cuts))]), 0),
            LinearConstraint(np.r_[self._means, 0], floor),
            *self._limits,
        ]
        return milp(
            np.r_[np.zeros(count), -1],
            constraints=constraints,
            integrality=np.r_[np.full(count, int(nodes is not None)), 0],
            bounds=Bounds(np.r_[np.zeros(count), -np.inf], np.r_[self._most, np.inf]),
            options={"node_limit": nodes or 1, "mip_rel_gap": gap},
        )


def _floors(problem: Problem) -> list[tuple[Array, float]]:
    """The budget and the target, each as a row whose sum must reach a number."""
    floors = [] if problem.budget is None else [(-problem.capital / problem.budget, -1.0)]
    return floors + ([] if problem.target is None else [(problem.capacity / problem.target, 1.0)])


def _limits(problem: Problem) -> list[Any]:
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    count = len(problem.values)
    limits = [LinearConstraint(np.r_[row, 0], least) for row, least in _floors(problem)]
    if problem.markets is not None:
        shape = (problem.markets.max() + 1, count + 1)
        members = csr_array((np.ones(count), (problem.markets, np.arange(count))), shape=shape)
        limits.append(LinearConstraint(members, ub=1))
    return limits


def _bound(result: Any) -> float:
    return -float(result.fun if result.mip_dual_bound is None else result.mip_dual_bound)


def _gap(bound: float, reached: float, scale: float) -> float:
    """Against the best mean too, since a CVaR may well be zero."""
    excess = bound - reached
    return 0.0 if excess < 1e-5 else excess / max(scale, abs(reached), abs(bound))
