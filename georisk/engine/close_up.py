"""Sensitivity methods that look at a few sites: tornado, spider, second order, Morris, PAWN."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from georisk._arrays import Array
from georisk.analysis import salib, sobol
from georisk.engine import blocks, nodes, saltelli
from georisk.engine.monte_carlo import Simulation
from georisk.engine.sensitivity import chosen_cases
from georisk.sampling.design import Batches
from georisk.study.plan import Plan
from georisk.study.recipe import Recipe
from georisk.study.sites import ALL
from georisk.study.sources import CHANCE

SPIDER_CHANGES = np.array([-0.5, -0.25, 0.0, 0.25, 0.5])
ALL_SITES_UP_TO, FIRST_SITES = 20, 5
_PAWN_DRAWS = 1 << 15
Rows = Iterator[dict[str, Any]]


def focus_sites(plan: Plan, merit_order: xr.Dataset | None) -> list[int]:
    if plan.sensitivity.sites:
        return list(plan.sensitivity.sites)
    if len(plan.sites) <= ALL_SITES_UP_TO:
        return list(range(len(plan.sites)))
    if merit_order is None:
        return list(range(FIRST_SITES))
    return np.argsort(merit_order["rank"].values[0])[:FIRST_SITES].tolist()


def close_up_nodes(
    plan: Plan, main: Simulation, brief: saltelli.Brief, totals: list[Array], rows: list[int]
) -> dict[str, xr.Dataset | None]:
    cases = chosen_cases(plan)
    cutter = blocks.Cutter(plan, cases)
    tiles = [cutter.block(np.array([row])).cohorts[0] for row in rows]
    methods = {"tornado", "spider", *plan.file.sensitivity.methods} - {"sobol"}
    tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for index, case in enumerate(cases):
        for row, tile in zip(rows, tiles, strict=True):
            site = _Site(plan, main, brief, tile, tile.recipes[index])
            label = {"scenario": case.name, "site": plan.sites.names[row]}
            for method in sorted(methods) if site.factors else ["spider"]:
                tables[method] += [label | part for part in getattr(site, method)()]
        if brief.second_order and plan.sites.table:
            for name, runs in zip(brief.totalled, totals[index] if totals else [], strict=True):
                label = {"scenario": case.name, "site": ALL, "output": name}
                tables["second_order"] += [
                    label | part for part in _pairs(brief, runs, [*brief.factors])
                ]
    return {method: nodes.table(parts) for method, parts in tables.items()}


def _pairs(brief: saltelli.Brief, runs: Array, present: list[str]) -> Rows:
    if len(present) < 2:
        return
    finite = sobol.capped(runs.reshape(len(runs), 1, brief.batches, -1))[0][:, 0]
    index, error = salib.second_order(finite)
    names = nodes.labels(brief.factors)
    first, second = np.nonzero(np.triu(np.outer(*[np.isin(names, present)] * 2), k=1))
    index, error = index[first, second], error[first, second]
    yield {
        "input": names[first],
        "other_input": names[second],
        "second_order": index,
        "second_order_low": index - error,
        "second_order_high": index + error,
    }


@dataclass(frozen=True)
class _Site:
    """One site in one scenario. Each method gives the rows of its table."""

    plan: Plan
    main: Simulation
    brief: saltelli.Brief
    tile: blocks.Tile
    recipe: Recipe

    @property
    def factors(self) -> dict[str, list[str]]:
        """The factors that are uncertain here, with their uncertain members."""
        uncertain = set(self.recipe.uncertain) - {CHANCE}
        found = {f: [n for n in names if n in uncertain] for f, names in self.brief.factors.items()}
        return {factor: names for factor, names in found.items() if names}

    def _outputs(
        self, values: dict[str, Any], count: int
    ) -> Iterator[tuple[dict[str, str], Array]]:
        got = self.brief.calculator(values, (1, count))
        for name in self.brief.outputs:
            yield {"output": name, "unit": self.plan.outputs.units[name]}, got[name][0]

    def tornado(self) -> Rows:
        """Each factor from its P5 to its P95, the rest at their medians. The members of a group
        move together, against the first if they are negatively correlated with it."""
        count = 1 + 2 * len(self.factors)
        values = self.recipe.at(np.full((1, count), 0.5))
        ends = np.full((len(self.factors), 2), np.nan)
        units = [""] * len(ends)
        for number, names in enumerate(self.factors.values()):
            at = slice(1 + 2 * number, 3 + 2 * number)
            for name in names:
                against = self.plan.ranks.get(frozenset((names[0], name)), 0) < 0
                probabilities = np.full((1, count), 0.5)
                probabilities[0, at] = (0.95, 0.05) if against else (0.05, 0.95)
                values[name] = self.recipe.sources[name].at(probabilities)
            if len(names) == 1 and not self.plan.model.inputs[name].options:
                ends[number] = self.plan.outputs.shown(name, values[name][0, at])
                units[number] = self.plan.outputs.input_units[name]
        for label, output in self._outputs(values, count):
            yield label | {
                "input": list(self.factors),
                "input_unit": units,
                "input_p5": ends[:, 0],
                "input_p95": ends[:, 1],
                "at_p5": output[1::2],
                "at_median": output[0],
                "at_p95": output[2::2],
            }

    def spider(self) -> Rows:
        """Each input moved by a share of its median, in its customary unit."""
        medians = self.recipe.at(np.full((1, 1), 0.5))
        inputs = self.plan.model.inputs
        names = [
            name
            for name in self.plan.sensitivity.spider
            if name in inputs
            and not inputs[name].options
            and isinstance(medians[name], int | float | np.ndarray)
        ]
        if not names:
            return
        count, values = len(names) * SPIDER_CHANGES.size, dict(medians)
        moved = np.empty((len(names), SPIDER_CHANGES.size))
        for number, name in enumerate(names):
            column = np.full(moved.shape, np.ravel(medians[name])[0], dtype=float)
            column[number] *= 1 + SPIDER_CHANGES
            column = np.rint(column) if inputs[name].whole else column
            values[name] = column.reshape(1, count)
            moved[number] = self.plan.outputs.shown(name, column[number])
        for label, output in self._outputs(values, count):
            yield label | {
                "input": nodes.labels(names)[:, None],
                "change": SPIDER_CHANGES,
                "input_value": moved,
                "value": output.reshape(moved.shape),
            }

    def second_order(self) -> Rows:
        batches = blocks.windows(self.brief.design, range(self.brief.batches))
        own = saltelli.evaluate_runs(self.brief, self.tile, self.recipe, batches)[0]
        for name, runs in zip(self.brief.outputs, own, strict=False):
            yield from ({"output": name} | p for p in _pairs(self.brief, runs, [*self.factors]))

    def morris(self) -> Rows:
        design = salib.Morris(self.factors, self.plan.file.seed)
        count = design.probabilities(next(iter(self.factors.values()))[0]).size
        values = self.recipe.at(np.full((1, count), 0.5))

        def independent(_: str, name: str) -> Array:
            return np.full((1, count), 0.5) if name == CHANCE else design.probabilities(name)

        for copula in self.recipe.copulas:
            for name, u in copula.at_one_site().uniforms(independent).items():
                values[name] = self.recipe.sources[name].at(u)
        for label, output in self._outputs(values, count):
            finite = sobol.capped(np.stack([output] * 2)[:, None, None])[0][0].ravel()
            yield label | {"input": list(self.factors), **design.effects(finite)}

    def pawn(self) -> Rows:
        """From the run's own draws. A group gets the index of its strongest member."""
        design = self.main.brief.design
        numbers = range(min(self.main.batches, max(_PAWN_DRAWS // design.batch_size, 1)))
        draws = self.tile.draws(Batches(design, numbers))
        values = self.recipe.draw(draws)
        members = [name for names in self.factors.values() for name in names]
        inputs = np.concatenate([values[name] for name in members])
        for label, output in self._outputs(values, draws.shape[1]):
            index = dict(zip(members, salib.pawn(inputs, output), strict=True))
            strongest = [max(index[name] for name in names) for names in self.factors.values()]
            yield {"output": label["output"], "input": list(self.factors), "pawn": strongest}
