"""Sobol indices for every site and for the totals."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from georisk._arrays import Array
from georisk._errors import warn
from georisk.analysis import sobol
from georisk.engine import blocks, nodes, partials, saltelli
from georisk.engine.jobs import Job, Runner, merged
from georisk.engine.partials import DONE, SUM, by_site
from georisk.sampling.design import batches_for
from georisk.study.plan import Plan
from georisk.study.questions import Threshold
from georisk.study.sites import ALL
from georisk.study.sources import Case

_BLOCK = 1 << 22  # evaluations in one job


def chosen_cases(plan: Plan) -> list[Case]:
    return [case for case in plan.cases if case.name in plan.sensitivity.scenarios]


def brief_for(plan: Plan) -> saltelli.Brief:
    stated = plan.file.sensitivity.samples
    batches, size = batches_for(stated)
    if batches * size != stated:
        warn(f"sensitivity.samples was rounded up from {stated:,} to {batches * size:,}.")
    design = blocks.design(plan, size, "sensitivity")
    both = (*design.dimensions, *(saltelli.SECOND_SET + name for name in design.dimensions))
    thresholds = list(plan.thresholds)
    if plan.supply and plan.supply.benchmark is not None:
        thresholds.insert(0, Threshold(plan.supply.cost, "above", plan.supply.benchmark))
    outputs = plan.sensitivity.outputs
    return saltelli.Brief(
        calculator=plan.outputs.calculator,
        design=replace(design, dimensions=both),
        batches=batches,
        factors=plan.sensitivity.factors,
        outputs=outputs,
        totalled=tuple(name for name in outputs if name in plan.totals.outputs),
        events={
            saltelli.INFEASIBLE: None,
            **{f"{t.output} {t.relation} {t.value:g}": t for t in thresholds},
        },
        second_order="second_order" in plan.file.sensitivity.methods,
    )


def sobol_nodes(
    plan: Plan, brief: saltelli.Brief, runner: Runner
) -> tuple[dict[str, xr.Dataset], list[Array]]:
    """The `sensitivity` and `event_drivers` nodes, and each case's runs of the totals."""
    cases, site_count = chosen_cases(plan), len(plan.sites)
    draws = brief.batches * brief.design.batch_size
    shared_out = -(-site_count // 16)
    if blocks.is_light(brief.calculator):
        shared_out = max(shared_out, min(blocks.TILE // draws, -(-site_count // 4)))
    per_block = min(max(_BLOCK // (draws * brief.run_count * len(cases)), 1), shared_out)
    leaves = [
        Job(partial(saltelli.rank_block, brief, block), work=len(block.rows))
        for block in blocks.Cutter(plan, cases).blocks(per_block)
    ]
    [results] = runner.compute("Sensitivity", [merged(partials.join_sites, leaves)])

    indices, caps = (
        np.stack([by_site(results, f"{DONE}{case} {name}")[:, 0] for case in range(len(cases))])
        for name in ("indices", "caps")
    )
    totals = [results[f"{SUM}{case}"] for case in range(len(cases))]
    count, sites = len(brief.outputs), plan.sites.names
    events, own, caps = indices[:, :, count:], indices[:, :, :count], caps[:, :, :count]
    built = {}
    if (happens := ~np.isnan(events).all(axis=(0, 1, 3, 4))).any():
        names = [name for name, kept in zip(brief.events, happens, strict=True) if kept]
        built["event_drivers"] = _node(plan, events[:, :, happens], sites, "event", names)
    if brief.totalled:
        of_totals = np.full_like(own[:, :1], np.nan)
        for case, by_output in enumerate(totals):
            for name, runs in zip(brief.totalled, by_output, strict=True):
                of_totals[case, :, brief.outputs.index(name)] = saltelli.ranked(
                    brief, runs[:, None]
                )[0]
        own, sites = np.hstack([own, of_totals]), [*sites, ALL]
        caps = np.hstack([caps, np.full_like(caps[:, :1], np.nan)])
    node = _node(plan, own, sites, "output", brief.outputs)
    meaning = f"with infeasible draws, the output is capped at its feasible P{sobol.CAP_PERCENTILE}"
    node["capped_at"] = (("scenario", "site", "output"), caps, {"long_name": meaning})
    return {"sensitivity": node, **built}, totals


def _node(plan: Plan, indices: Array, sites: list[str], dim: str, targets: Any) -> xr.Dataset:
    found = dict(zip(sobol.STATISTICS, np.moveaxis(indices, -1, 0), strict=True))
    total, low, high = (found[f"total_order{bound}"] for bound in ("", "_low", "_high"))
    rank, tied = sobol.ranking(total, low, high)
    absent = np.isnan(total)
    variables = {
        "rank": rank,
        **found,
        "tied": tied,
        "negligible": np.where(absent, np.nan, (high < sobol.NEGLIGIBLE) | (low <= 0)),
        "moves_nothing": np.where(absent, np.nan, total < 1e-24),
    }
    factors = plan.sensitivity.factors
    dims = ("scenario", "site", dim, "input")
    coords = dict(
        zip(
            dims,
            map(nodes.labels, (plan.sensitivity.scenarios, sites, targets, factors)),
            strict=True,
        )
    )
    members = ("input", nodes.labels(", ".join(names) for names in factors.values()))
    return xr.Dataset(
        {name: (dims, array) for name, array in variables.items()}, {**coords, "members": members}
    )
