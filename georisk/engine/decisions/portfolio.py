"""Chooses the sites to fund on one set of joint draws, and judges the choice on another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from georisk._arrays import Array, Indices
from georisk._errors import warn
from georisk.analysis import portfolio, risk
from georisk.analysis.statistics import half_width
from georisk.engine import blocks, nodes
from georisk.engine.decisions.site_jobs import Sample
from georisk.engine.jobs import Job, Partial, Runner, merged
from georisk.engine.partials import DONE, ROWS, SUM, join_sites
from georisk.engine.samples import Wanted, draw_cube
from georisk.study.calculator import Calculator
from georisk.study.decisions import Portfolio
from georisk.study.plan import Plan
from georisk.study.sources import Case

_BLOCK = 1 << 18  # evaluations in one job
_VALUE, _CAPITAL, _CAPACITY = range(3)


@dataclass(frozen=True, eq=False)
class _Brief:
    """`outputs` are the value, the capital and the capacity; the value stands in for one absent."""

    calculator: Calculator
    outputs: tuple[str, str, str]
    sample: Sample

    def draw(self, block: blocks.Block) -> tuple[Array, Array]:
        """(output, site, draw) with the failures in, and each site's means: the value and the
        capacity with the failures in, and the capital given success."""
        wanted = Wanted(outputs=(self.outputs[_CAPITAL],), risked=self.outputs)
        span = range(self.sample.batches)
        cube = draw_cube(self.calculator, self.sample.design, block, span, wanted)
        return cube[1:], cube.mean(axis=2)[[1 + _VALUE, 0, 1 + _CAPACITY]].T


def _candidates(brief: _Brief, block: blocks.Block) -> Partial:
    cube, means = brief.draw(block)
    return {ROWS: block.rows, DONE + "values": cube[_VALUE].copy(), DONE + "means": means}


def _totals(brief: _Brief, block: blocks.Block, taken: Any) -> Partial:
    cube, means = brief.draw(block)
    totals = np.stack([cube[:, own].sum(axis=1) for own in taken])
    return {ROWS: block.rows, SUM + "totals": totals, DONE + "means": means}


def _solve(wanted: Portfolio, effort: portfolio.Effort, points: int, drawn: Partial) -> Partial:
    """Each point's sites and gap; or, if there is no portfolio, what could be reached."""
    by_row = np.argsort(drawn[ROWS])
    order = by_row[np.searchsorted(drawn[ROWS][by_row], wanted.rows)]
    _, capital, capacity = drawn[DONE + "means"][order].T
    values = drawn[DONE + "values"][order] * -wanted.goal.sign
    problem = portfolio.Problem(
        values, wanted.goal.tail, capital, capacity, wanted.markets, wanted.budget, wanted.target
    )
    if wanted.budget is not None and capital.min() > wanted.budget * (1 + 1e-9):
        return {"cheapest": np.array([capital.min(), wanted.rows[capital.argmin()]])}
    try:
        choices = portfolio.frontier(problem, effort, points)
    except portfolio.NoPortfolioError as error:
        return {"most": np.array([portfolio.most_capacity(problem, effort), error.proven])}
    return {
        "taken": np.array([choice.taken for choice in choices]),
        "gaps": np.array([choice.gap for choice in choices]),
    }


def _cut(plan: Plan, case: Case, rows: Indices, sample: Sample) -> list[blocks.Block]:
    cutter, step = blocks.Cutter(plan, [case]), max(_BLOCK // sample.size, 1)
    return [cutter.block(rows[start : start + step]) for start in range(0, rows.size, step)]


def portfolio_nodes(plan: Plan, runner: Runner) -> dict[str, xr.Dataset | None]:
    wanted, stated = plan.decisions.portfolio, plan.file.portfolio
    if wanted is None or stated is None:
        return {}
    value = wanted.goal.output
    outputs = (value, wanted.capital or value, wanted.capacity or value)
    brief = _Brief(plan.outputs.calculator, outputs, Sample.of(plan, "portfolio", stated.samples))
    brief.sample.warn_if_rounded(stated.samples, "portfolio")
    effort = portfolio.Effort(wanted.gap, stated.max_nodes, stated.max_rounds)
    cases = [case for case in plan.cases if case.name in wanted.scenarios]
    jobs = []
    for case in cases:
        cut = _cut(plan, case, wanted.rows, brief.sample)
        drawn = merged(join_sites, [Job(partial(_candidates, brief, b), work=1) for b in cut], 64)
        jobs.append(Job(partial(_solve, wanted, effort, stated.points), (drawn,), len(cut)))
    solved = _possible(plan, wanted, cases, runner.compute("Portfolio", jobs))

    brief = replace(brief, sample=Sample.of(plan, "run"))
    jobs = [_judging(plan, wanted, brief, case, found["taken"]) for case, found in solved]
    sites, points = [], []
    for (case, found), judged in zip(solved, runner.compute("Frontier", jobs), strict=True):
        chosen = 0 if wanted.goal.statistic == "cvar" else -1
        sites.append(_site_rows(plan, wanted, case, found["taken"][chosen], judged))
        points.append(_frontier_rows(plan, wanted, case, found, chosen, judged, brief.sample))
    attrs = _attrs(wanted)
    return {
        "portfolio": nodes.table(sites, may_be_empty=True, **attrs),
        "frontier": nodes.table(points, **attrs),
    }


def _possible(
    plan: Plan, wanted: Portfolio, cases: Sequence[Case], results: Sequence[Partial]
) -> list[tuple[Case, Partial]]:
    """The scenarios that have a portfolio. If none has, the study is at fault."""
    place, solved, problems = plan.place / "portfolio", [], []
    for case, found in zip(cases, results, strict=True):
        within = f" in scenario {case.name}" * (len(plan.cases) > 1)
        if "taken" not in found:
            problems.append(_impossible(plan, wanted, found, within))
            continue
        solved.append((case, found))
        if (gap := found["gaps"].max()) > max(wanted.gap, 1e-6):
            warn(
                f"{place}: the solver reached its limit{within} with a gap of {100 * gap:.2g}%: a "
                "point of the frontier may be that far from the best. Raise max_nodes and "
                "max_rounds to close it."
            )
    if not solved:
        place.fail(problems[0])
    for problem in problems:
        warn(f"{place}: {problem} That scenario has no portfolio.")
    return solved


def _impossible(plan: Plan, wanted: Portfolio, found: Partial, within: str) -> str:
    def shown(number: Any, output: str | None) -> str:
        return f"{number:,.5g} {plan.outputs.units[output or '']}".strip()

    if "cheapest" in found:
        cost, row = found["cheapest"]
        return (
            f"the budget of {shown(wanted.budget, wanted.capital)} funds no site{within}. The "
            f"cheapest, '{plan.sites.names[int(row)]}', needs {shown(cost, wanted.capital)}. "
            "Raise the budget."
        )
    most, proven = found["most"]
    limits = ["within the budget"] * (wanted.budget is not None)
    or_budget = " or raise the budget" * len(limits)
    limits += [f"with one site for each {wanted.exclusive}"] * bool(wanted.exclusive)
    return (
        f"the target of {shown(wanted.target, wanted.capacity)} "
        f"{'cannot be met' if proven else 'was not met within max_nodes'}{within}. The most risked "
        f"{wanted.capacity} {' and '.join(limits) or 'of all the sites'} is "
        f"{shown(most, wanted.capacity)}. Lower the target{or_budget}."
    )


def _judging(plan: Plan, wanted: Portfolio, brief: _Brief, case: Case, taken: Any) -> Job:
    by_row = np.zeros((len(taken), len(plan.sites)), dtype=bool)
    by_row[:, wanted.rows] = taken
    used = wanted.rows[taken.any(axis=0)] if taken.any() else wanted.rows[:1]
    cut = _cut(plan, case, used, brief.sample)
    jobs = [Job(partial(_totals, brief, block, by_row[:, block.rows]), work=1) for block in cut]
    return merged(join_sites, jobs)


def _site_rows(
    plan: Plan, wanted: Portfolio, case: Case, taken: Any, judged: Partial
) -> dict[str, Any]:
    """The chosen sites, the best first."""
    kept = np.flatnonzero(np.isin(judged[ROWS], wanted.rows[taken]))
    kept = kept[np.argsort(wanted.goal.sign * judged[DONE + "means"][kept, _VALUE], kind="stable")]
    rows, means, units = judged[ROWS][kept], judged[DONE + "means"][kept], plan.outputs.units
    columns = {"scenario": case.name, "site": nodes.labels(plan.sites.names)[rows]}
    if wanted.exclusive:
        cells = plan.sites.column(wanted.exclusive, "").cells
        columns["market"] = nodes.labels(str(cells[row]) for row in rows)
    columns |= {"risked_mean": means[:, _VALUE], "unit": units[wanted.goal.output]}
    if wanted.capital:
        columns |= {"capital": means[:, _CAPITAL], "capital_unit": units[wanted.capital]}
    if wanted.capacity:
        columns |= {"risked_capacity": means[:, _CAPACITY], "capacity_unit": units[wanted.capacity]}
    return columns


def _frontier_rows(
    plan: Plan,
    wanted: Portfolio,
    case: Case,
    found: Partial,
    chosen: int,
    judged: Partial,
    sample: Sample,
) -> dict[str, Any]:
    """Each different portfolio once, from the safest to the boldest."""
    same = (found["taken"][:, None] == found["taken"]).all(axis=2)
    kept = np.unique(same.argmax(axis=1))
    taken, goal, units = found["taken"][kept], wanted.goal, plan.outputs.units
    value, capital, capacity = np.moveaxis(judged[SUM + "totals"][kept], 1, 0)
    columns: dict[str, Any] = {
        "scenario": case.name,
        "point": np.arange(1, kept.size + 1),
        "chosen": same[chosen, kept].astype(int),
        "sites": taken.sum(axis=1),
        "unit": units[goal.output],
    }

    def add(name: str, draws: Any, statistic: Any = risk.finite_mean) -> None:
        columns[name] = statistic(draws) + 0.0
        columns[f"{name}_error"] = half_width(
            statistic(draws.reshape(kept.size, sample.batches, -1))
        )

    add("mean", value)
    add("cvar", value, lambda draws: goal.sign * risk.cvar(goal.sign * draws, goal.tail))
    for name in ("p5", "p50", "p95"):
        add(name, value, partial(risk.measure, statistic=name, sign=1, tail=0))
    if goal.sign < 0:
        add("chance_of_loss", value < 0)
    if wanted.capital:
        funded = np.array([np.isin(judged[ROWS], wanted.rows[own]) for own in taken])
        columns["capital"] = (funded * judged[DONE + "means"][:, _CAPITAL]).sum(axis=1)
        columns["capital_unit"] = units[wanted.capital]
    if wanted.budget is not None:
        add("chance_within_budget", capital <= wanted.budget * (1 + 1e-9))
    if wanted.capacity:
        add("risked_capacity", capacity)
        columns["capacity_unit"] = units[wanted.capacity]
    if wanted.target is not None:
        add("chance_of_target", capacity >= wanted.target * (1 - 1e-9))
    names = nodes.labels(plan.sites.names)[wanted.rows]
    columns["gap"] = (same[kept] * found["gaps"]).max(axis=1)
    return columns | {"site_names": nodes.labels("; ".join(names[own]) for own in taken)}


def _attrs(wanted: Portfolio) -> dict[str, Any]:
    attrs = {
        "output": wanted.goal.output,
        "sense": "minimize" if wanted.goal.sign > 0 else "maximize",
        "statistic": wanted.goal.statistic,
        "tail": wanted.goal.tail,
        "budget": wanted.budget,
        "capacity": wanted.capacity,
        "target": wanted.target,
        "exclusive": wanted.exclusive,
        "candidates": wanted.rows.size,
    }
    return {key: value for key, value in attrs.items() if value is not None}
