"""How precise a run's headline percentiles are."""

import numpy as np

from georisk.analysis.statistics import percentile_name
from georisk.engine.cubes import Cubes
from georisk.study.plan import Plan


def headline(plan: Plan) -> tuple[bool, tuple[str, ...]]:
    """Whether the headline is of totals over all sites, and which outputs it holds."""
    totalled = plan.totals.outputs
    if len(plan.sites) > 1 and totalled:
        return True, tuple(n for n in totalled if n == plan.outputs.capacity) or totalled
    return False, plan.outputs.headline or plan.outputs.names


def worst_error(plan: Plan, cubes: Cubes) -> float:
    """The largest error of a headline percentile, as a share of its value.

    Where a range spans zero, the sd stands in for values nearer to zero than it. An infinite
    percentile has no error to shrink.
    """
    of_totals, outputs = headline(plan)
    tables = cubes.total_statistics() if of_totals else cubes.site_statistics()
    worst = 0.0
    for output in outputs:
        table = tables[output][:, :1] if of_totals else tables[output]
        found = dict(zip(cubes.statistics, np.moveaxis(table, -1, 0), strict=False))
        floor = np.where((found["p5"] < 0) & (found["p95"] > 0), found["sd"], 0)
        for name in map(percentile_name, plan.file.percentiles):
            error = found[f"{name}_error"]
            matters = np.isfinite(found[name]) & (error > 0)
            with np.errstate(divide="ignore"):
                shares = error[matters] / np.maximum(np.abs(found[name]), floor)[matters]
            worst = max(worst, float(shares.max(initial=0)))
    return worst


def default_cap(plan: Plan) -> int:
    return max(16 * plan.file.samples, min(1 << 22, (1 << 27) // len(plan.sites)))
