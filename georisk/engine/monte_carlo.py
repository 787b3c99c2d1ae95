"""Lays out the Monte Carlo jobs so that memory follows the block, not sites times draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from georisk._arrays import Array, Indices
from georisk.analysis.statistics import Request
from georisk.analysis.supply import default_prices
from georisk.engine import blocks, partials
from georisk.engine.jobs import Job, Partial, merged
from georisk.engine.simulate import Brief, Labels, close_sums, simulate
from georisk.sampling.design import LEAST_BATCHES, Batches
from georisk.study.plan import Plan
from georisk.study.questions import Curve
from georisk.study.sources import Case

CURVE = (0.001, 0.005, *(p / 100 for p in range(1, 100)), 0.995, 0.999)
TAIL = 0.05
SITES_WITH_CURVES = 50

# Budgets, in values of 8 bytes.
_SUMS = 1 << 24  # totals and supply by draw, in one job
_KEPT = {
    "outputs": 1 << 25,
    "changes": 1 << 23,
    "totals": 1 << 24,
    "shifts": 1 << 23,
    "supply": 1 << 23,
}
_LONGEST_SPAN = 1 << 18
_BLOCK = 1 << 22  # evaluations in one job
_PILOT_SITES, _PILOT_BATCH = 256, 16


@dataclass(frozen=True)
class Simulation:
    """`results` holds the finished tables, under the keys that `simulate` gives them."""

    brief: Brief
    batches: int
    results: Partial

    @property
    def samples(self) -> int:
        return self.batches * self.brief.design.batch_size


def percentiles(plan: Plan) -> tuple[float, ...]:
    rank_by = plan.supply.rank_by if plan.supply else ""
    ranked = [float(rank_by[1:])] if rank_by.startswith("p") else []
    return tuple(sorted({5.0, 50.0, 95.0, *plan.file.percentiles, *ranked}))


def pilot(plan: Plan) -> dict[str, Array]:
    """Every output in a few seeded draws, of every scenario and up to a few hundred sites."""
    rows = np.argsort(plan.sites.keys)[:_PILOT_SITES]
    size = _PILOT_BATCH * (1 if rows.size > 16 else 8)
    batches = Batches(blocks.design(plan, size, "pilot"), range(LEAST_BATCHES))
    evaluations = []
    for tile in blocks.Cutter(plan, plan.cases).block(rows).tiles(batches.size):
        draws = tile.draws(batches)
        evaluations += [plan.outputs.calculator(r.draw(draws), draws.shape) for r in tile.recipes]
    return {n: np.concatenate([got[n].ravel() for got in evaluations]) for n in plan.outputs.names}


def prices(plan: Plan) -> tuple[float, ...]:
    if plan.supply is None:
        return ()
    stated = plan.supply.prices or default_prices(pilot(plan)[plan.supply.cost]).tolist()
    benchmark = [] if plan.supply.benchmark is None else [plan.supply.benchmark]
    return tuple(sorted({*stated, *benchmark}))


def brief_for(plan: Plan, batch_size: int, prices: tuple[float, ...]) -> Brief:
    plain = Request(percentiles(plan))
    curve = CURVE if len(plan.sites) <= SITES_WITH_CURVES else ()
    requests = dict.fromkeys(_KEPT, plain)
    requests["outputs"] = replace(plain, curve=curve, tail=TAIL)
    requests["totals"] = replace(plain, curve=CURVE)
    return Brief(
        calculator=plan.outputs.calculator,
        design=blocks.design(plan, batch_size),
        requests=requests,
        strides={},
        totalled=plan.totals.outputs,
        group_count=len(plan.totals.groups),
        cost=plan.outputs.cost,
        prices=prices,
        benchmark=plan.supply.benchmark if plan.supply else None,
        thresholds=plan.thresholds,
        compared=tuple(dict.fromkeys((*plan.outputs.headline, *plan.sensitivity.outputs))),
    )


def jobs_for(plan: Plan, cases: Sequence[Case], brief: Brief, batches: int) -> tuple[Brief, Job]:
    """The job that runs `cases`, and the brief with the thinning that memory requires."""
    size, site_count = brief.design.batch_size, len(plan.sites)
    curves = plan.supply.curves if plan.supply and brief.prices else ()
    total_rows = len(brief.totalled) * brief.group_count
    others = (len(cases) - 1) * bool(brief.compared)
    rows = {
        "outputs": len(cases) * len(brief.calculator.outputs),
        "changes": others * len(brief.compared),
        "totals": len(cases) * total_rows,
        "shifts": others * total_rows,
        "supply": len(cases) * len(curves) * len(brief.prices),
    }
    sum_rows = rows["totals"] + rows["supply"]
    longest = min(_LONGEST_SPAN, _SUMS // max(sum_rows, rows["outputs"] // len(cases)))
    if site_count < 2 * LEAST_BATCHES:  # too few sites to share out, so share out the draws
        longest = min(longest // 2, batches * size // LEAST_BATCHES, _BLOCK // site_count)
    step = max(longest // size, 1)
    spans = [range(start, min(start + step, batches)) for start in range(0, batches, step)]
    whole = len(spans) == 1
    strides = {t: _stride(rows[t] * batches * size, _KEPT[t], size) for t in rows}
    if whole:
        strides = dict.fromkeys(rows, 1)
    brief = replace(brief, strides=strides)

    if whole:
        # Each job also clears and adds its own copy of the sums, which must stay a small share.
        worthwhile = max(sum_rows // (rows["outputs"] + len(cases) * 2) * 2, site_count // 64, 1)
        most = max(_BLOCK // (batches * size * len(cases)), worthwhile * (site_count < 4096), 1)
        per_block = min(worthwhile, -(-site_count // LEAST_BATCHES), most)
    else:
        kept = rows["outputs"] * batches * size // strides["outputs"]
        per_block = max(_KEPT["outputs"] // kept, 1)
    market = next((curve.market for curve in curves if curve.market is not None), None)
    cut = blocks.Cutter(plan, cases).blocks(per_block, market)
    labelled = [(block, _labels(plan, curves, block.rows)) for block in cut]

    def leaf(index: int, span: range, sites: bool, sums: bool) -> Job:
        call = partial(simulate, brief, *labelled[index], span, whole, sites, sums)
        return Job(call, work=len(cut[index].rows) * len(span) * len(cases))

    def closed(span: range, sites: bool) -> Job:
        leaves = [leaf(index, span, sites, True) for index in range(len(cut))]
        if len(leaves) == 1:  # in one job, so that the sums need not wait in memory
            return replace(
                leaves[0], call=partial(_then, leaves[0].call, partial(close_sums, brief, span))
            )
        fan_in = 2 if sum_rows * len(span) * size > _SUMS // 8 else 4
        return Job(partial(close_sums, brief, span), (merged(partials.join_sites, leaves, fan_in),))

    def finished(parts: Sequence[Job], pieces: int = 4) -> Job:
        calls = (partial(partials.finish, brief.requests, i, pieces) for i in range(pieces))
        return Job(partials.join_sites, tuple(Job(call, tuple(parts)) for call in calls))

    if whole or len(cut) == 1:
        return brief, finished([closed(span, True) for span in spans])
    # Sites are reduced over draws and totals over sites. With very many of both, neither can
    # wait in memory for the other, so the draws are made twice.
    parts = [finished([leaf(i, span, True, False) for span in spans], 1) for i in range(len(cut))]
    if sum_rows:
        parts.append(finished([closed(span, False) for span in spans]))
    return brief, merged(partials.join_sites, parts, 16)


def _then(first: Callable[[], Partial], second: Callable[[Partial], Partial]) -> Partial:
    return second(first())


def _stride(values: int, budget: int, batch_size: int) -> int:
    stride = 1 << max(-(-values // budget) - 1, 0).bit_length()
    return min(stride, max(batch_size // 32, 1))


def _labels(plan: Plan, curves: Sequence[Curve], rows: Indices) -> Labels:
    own = (
        replace(
            curve,
            members=None if curve.members is None else curve.members[rows],
            market=None if curve.market is None else curve.market[rows],
        )
        for curve in curves
    )
    return Labels(plan.totals.codes[:, rows], tuple(own))
