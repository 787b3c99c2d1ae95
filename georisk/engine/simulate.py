"""The Monte Carlo job: draws a block of sites, runs the model, and reduces on the spot."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from georisk._arrays import Array, Indices
from georisk.analysis import statistics, supply
from georisk.analysis.ranks import count
from georisk.engine import partials
from georisk.engine.blocks import TILE, Block, Tile, is_light, windows
from georisk.engine.jobs import Partial
from georisk.engine.partials import COUNT, DIGEST, DONE, ROWS, SUM, TALLY
from georisk.sampling.design import Design
from georisk.sampling.locate import Locator
from georisk.study.calculator import Calculator, risked
from georisk.study.questions import Curve, Threshold
from georisk.study.recipe import Draws, Recipe

INFEASIBLE, OUT_OF_RANGE = "infeasible", "out_of_range"


@dataclass(frozen=True, eq=False)
class Brief:
    """What every job of a run is to compute.

    requests, strides: by table: `outputs` and `changes` of sites, `totals`, `shifts` (the changes
        in totals) and `supply`.
    compared: the outputs whose change from the first case is wanted.
    """

    calculator: Calculator
    design: Design
    requests: dict[str, statistics.Request]
    strides: dict[str, int]
    totalled: tuple[str, ...]
    group_count: int
    cost: str | None = None
    prices: tuple[float, ...] = ()
    benchmark: float | None = None
    thresholds: tuple[Threshold, ...] = ()
    compared: tuple[str, ...] = ()

    @property
    def additive(self) -> list[str]:
        return [n for n in self.calculator.outputs if self.calculator.model.outputs[n].additive]


@dataclass(frozen=True, eq=False)
class Labels:
    """A block's groups and curves, in its own order of sites."""

    codes: Indices
    curves: tuple[Curve, ...]


@dataclass(frozen=True, eq=False)
class _Drawn:
    """One case for one tile. `cube` is (site, output, draw), given success."""

    cube: Array
    outputs: dict[str, Array]
    risked: dict[str, Array]
    feasible: Any
    succeeds: Any


def simulate(
    brief: Brief, block: Block, labels: Labels, span: range, whole: bool, sites: bool, sums: bool
) -> Partial:
    """Run the batches in `span`, which is `whole` if there are no others.

    Gives the sites' own statistics if `sites`, and what adds up over them if `sums`.
    """
    size = len(span) * brief.design.batch_size
    # A light model's draws are made half a tile at a time, which keeps two threads in cache.
    per_tile, per_call = (4 * TILE, 2 * TILE) if is_light(brief.calculator) else (TILE, TILE)
    abreast = min(max(per_tile // size, 1), len(block.rows))
    batches = windows(brief.design, span, min(per_call // abreast, TILE))
    reducer = _SiteReducer(brief, span, whole)
    adder = _Adder(brief, labels, len(block.rows), size, sums)
    counts: Partial = defaultdict(lambda: np.zeros(len(block.rows), np.int64))
    for tile in block.tiles(size, per_tile):
        draws = [tile.draws(window) for window in batches]
        base = None
        for case, recipe in enumerate(tile.recipes):
            drawn = _draw(brief, recipe, draws, counts, case, tile)
            base = base or drawn
            if sites:
                reducer.add(case, drawn, base)
            adder.add(case, drawn, tile)
    partial, counted = adder.close()
    if sites:
        for case, capacity in counted.items():
            reducer.tally(f"{case} counted", capacity)
        partial |= {ROWS: block.rows, **counts, **reducer.close()}
    return partial


def _draw(
    brief: Brief, recipe: Recipe, windows: list[Draws], counts: Partial, case: int, tile: Tile
) -> _Drawn:
    names = brief.calculator.outputs
    cube = np.empty((len(tile), len(names), sum(draws.shape[1] for draws in windows)))
    pieces: dict[Any, list[Any]] = defaultdict(list)
    start = 0
    for draws in windows:
        values = recipe.draw(draws)
        got, succeeds = brief.calculator(values, draws.shape), recipe.succeeds(values, draws)
        for index, name in enumerate(names):
            cube[:, index, start : start + draws.shape[1]] = got[name]
        start += draws.shape[1]
        pieces[True].append(got.feasible)
        if succeeds is not None:
            pieces[False].append(succeeds)
            for name in brief.additive:
                pieces[name].append(risked(got, name, succeeds))
        for kind, masks in ((INFEASIBLE, got.infeasible), (OUT_OF_RANGE, got.out_of_range)):
            for cause, mask in masks.items():
                counts[f"{COUNT}{case} {kind} {cause}"][tile.at] += count(mask)
    joined = {k: np.hstack(parts) if len(parts) > 1 else parts[0] for k, parts in pieces.items()}
    outputs = {name: cube[:, index] for index, name in enumerate(names)}
    with_failures = {name: joined.get(name, outputs[name]) for name in brief.additive}
    return _Drawn(cube, outputs, with_failures, joined[True], joined.get(False))


def _change(new: Array, old: Array) -> Array:
    """Two infeasible draws are level, though their costs are both infinite."""
    with np.errstate(invalid="ignore"):
        return np.where(new == old, 0.0, new - old)


def _batch_means(values: Any, batch_size: int) -> Array:
    batched = values.reshape(-1, values.shape[-1] // batch_size, batch_size)
    return (count(batched) if values.dtype == bool else batched.sum(-1)) / batch_size


class _SiteReducer:
    """Gathers each site's statistics, tile by tile."""

    def __init__(self, brief: Brief, span: range, whole: bool) -> None:
        self._brief, self._span, self._whole = brief, span, whole
        self._parts: dict[str, list[Array]] = defaultdict(list)

    def add(self, case: int, drawn: _Drawn, base: _Drawn) -> None:
        brief = self._brief
        self._describe(case, "outputs", drawn.cube)
        self.tally(f"{case} feasible", drawn.feasible)
        for name, values in drawn.risked.items():
            self.tally(f"{case} risked {name}", values)
        for number, threshold in enumerate(brief.thresholds):
            self.tally(f"{case} meets {number}", threshold.met_by(drawn.outputs[threshold.output]))
        if brief.cost and brief.benchmark is not None:
            under = drawn.outputs[brief.cost] <= brief.benchmark
            self.tally(f"{case} under", under)
            self.tally(
                f"{case} succeeds under",
                under if drawn.succeeds is None else under & drawn.succeeds,
            )
        if case and brief.compared:
            changes = np.stack(
                [_change(drawn.outputs[n], base.outputs[n]) for n in brief.compared], 1
            )
            self._describe(case, "changes", changes)
            self.tally(f"{case} lower", changes < 0)
            self.tally(f"{case} higher", changes > 0)

    def tally(self, name: str, values: Any) -> None:
        self._parts[TALLY + name].append(_batch_means(values, self._brief.design.batch_size))

    def _describe(self, case: int, table: str, cube: Array) -> None:
        rows = cube.reshape(-1, len(self._span), self._brief.design.batch_size)
        if self._whole:
            described = statistics.describe(rows, self._brief.requests[table])
            self._parts[f"{DONE}{case} {table}"].append(described)
        else:
            digests = partials.digests(rows, self._brief.strides[table], self._span.start)
            self._parts[f"{DIGEST}{case} {table}"].append(digests)

    def close(self) -> Partial:
        joined = {k: np.concatenate(v) if len(v) > 1 else v[0] for k, v in self._parts.items()}
        return partials.finish({}, 0, 1, joined) if self._whole else joined


class _Adder:
    """Adds totals and supply over a block's sites, draw by draw."""

    def __init__(self, brief: Brief, labels: Labels, sites: int, draws: int, sums: bool) -> None:
        self._brief, self._labels, self._shape, self._sums = brief, labels, (sites, draws), sums
        self._prices = Locator(np.array(brief.prices)) if labels.curves else None
        self._totals: dict[int, Array] = {}
        self._steps: dict[tuple[int, int], supply.Steps] = {}
        self._contests: dict[tuple[int, int], tuple[Array, Array]] = {}

    def add(self, case: int, drawn: _Drawn, tile: Tile) -> None:
        brief = self._brief
        if self._sums and brief.totalled:
            if case not in self._totals:
                shape = (len(brief.totalled), brief.group_count, self._shape[1])
                self._totals[case] = np.zeros(shape)
            for codes in self._labels.codes[:, tile.at]:
                for group, members in _groups(codes):
                    for total, name in zip(self._totals[case], brief.totalled, strict=True):
                        total[group] += drawn.risked[name][members].sum(0)
        for number, curve in enumerate(self._labels.curves):
            assert brief.cost is not None
            cost, capacity = drawn.outputs[brief.cost], drawn.outputs[curve.capacity]
            offered = True if curve.members is None else curve.members[tile.at, None]
            offered = offered if drawn.succeeds is None else offered & drawn.succeeds
            if offered is not True:
                cost = np.where(offered, cost, np.inf)
            if np.isnan(cost.min()):
                cost = np.where(np.isnan(cost), np.inf, cost)
            if curve.market is None:
                self._offer(case, number, cost, capacity)
            else:
                if (case, number) not in self._contests:
                    self._contests[case, number] = np.empty(self._shape), np.empty(self._shape)
                costs, capacities = self._contests[case, number]
                costs[tile.at], capacities[tile.at] = cost, capacity

    def close(self) -> tuple[Partial, dict[int, Array]]:
        """The sums; and, if the main curve's sites compete, the capacity that each one sold."""
        counted = {}
        for (case, number), (cost, capacity) in self._contests.items():
            market = self._labels.curves[number].market
            assert market is not None
            capacity = np.where(supply.cheapest(cost, market), capacity, 0)
            self._offer(case, number, cost, capacity)
            if number == 0:
                counted[case] = capacity
        draws = self._shape[1]
        sums = {f"{SUM}{c} totals": rows.reshape(-1, draws) for c, rows in self._totals.items()}
        sums |= {f"{SUM}{c} {n} supply": steps.total() for (c, n), steps in self._steps.items()}
        return sums, counted

    def _offer(self, case: int, curve: int, cost: Array, capacity: Array) -> None:
        if self._sums and self._prices:
            if (case, curve) not in self._steps:
                prices = len(self._brief.prices)
                self._steps[case, curve] = supply.Steps(self._prices, prices, self._shape[1])
            self._steps[case, curve].add(cost, capacity)


def _groups(codes: Indices) -> Iterator[tuple[int, Any]]:
    present = set(codes.tolist())
    for group in present:
        yield group, slice(None) if len(present) == 1 else codes == group


def close_sums(brief: Brief, span: range, partial: Partial) -> Partial:
    """Turn sums that now hold every site into digests."""
    closed = {key: array for key, array in partial.items() if not key.startswith(SUM)}
    size = brief.design.batch_size

    def digest(name: str, rows: Array) -> None:
        stride = brief.strides[name.rpartition(" ")[2]]
        closed[DIGEST + name] = partials.digests(
            rows.reshape(len(rows), -1, size), stride, span.start
        )

    for name, rows in partials.of_kind(partial, SUM):
        case, _, table = name.partition(" ")
        if table != "totals":
            digest(name, _running_sum(rows))
            continue
        digest(name, rows)
        by_output = dict(zip(brief.totalled, np.split(rows, len(brief.totalled)), strict=True))
        for number, threshold in enumerate(brief.thresholds):
            if threshold.output in by_output:
                meets = threshold.met_by(by_output[threshold.output])
                closed[f"{TALLY}{case} total meets {number}"] = _batch_means(meets, size)
        if case != "0" and brief.compared:
            shifts = rows - partial[f"{SUM}0 totals"]
            digest(f"{case} shifts", shifts)
            closed[f"{TALLY}{case} total lower"] = _batch_means(shifts < 0, size)
            closed[f"{TALLY}{case} total higher"] = _batch_means(shifts > 0, size)
    return closed


def _running_sum(rows: Array) -> Array:
    # Row by row, which is several times quicker than np.cumsum down the first axis.
    running = rows.copy()
    for above, row in zip(running, running[1:], strict=False):  # noqa: RUF007
        row += above
    return running
