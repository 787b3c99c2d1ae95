"""Labels the finished Monte Carlo tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from georisk._arrays import Array
from georisk.engine import nodes
from georisk.engine.monte_carlo import CURVE, TAIL, Simulation
from georisk.engine.partials import COUNT, DONE, ROWS, by_site, of_kind
from georisk.study.plan import Plan


class Cubes:
    """Reads one simulation's results; `count` is its number of cases."""

    def __init__(self, plan: Plan, simulation: Simulation, count: int) -> None:
        self._plan, self._brief, self._results = plan, simulation.brief, simulation.results
        self._samples = simulation.samples
        self._cases = range(count)
        self._sites = nodes.labels(plan.sites.names)
        self._scenarios = nodes.labels(case.name for case in plan.cases)
        self.statistics = self._brief.requests["outputs"].names
        self._outputs = self._per_site("outputs")

    def nodes(self) -> Iterator[tuple[str, xr.Dataset | None]]:
        plan = self._plan
        yield "summary", self._labelled("site", self._sites, self.site_statistics())
        if plan.totals.outputs:
            yield "totals", self._labelled("group", plan.totals.groups, self.total_statistics())
            yield "total_quantiles", self._quantiles("group", plan.totals.groups, self._totals())
        if self._brief.requests["outputs"].curve:
            by_output = dict(zip(plan.outputs.names, np.moveaxis(self._outputs, 2, 0), strict=True))
            yield "site_quantiles", self._quantiles("site", self._sites, by_output)
        if plan.supply:
            yield from self._supply()
            yield "merit_order", self._merit_order()
        yield "thresholds", nodes.table(list(self._thresholds()))
        yield "comparison", nodes.table(list(self._comparison()))
        yield "diagnostics", nodes.table(list(self._diagnostics()))

    def _per_site(self, name: str) -> Array:
        """(case, site, row, statistic)"""
        return np.stack([by_site(self._results, f"{DONE}{case} {name}") for case in self._cases])

    def _tally(self, name: str) -> tuple[Array, Array]:
        means, errors = np.moveaxis(self._per_site(name)[:, :, 0], -1, 0)
        return means, errors

    def site_statistics(self) -> dict[str, Array]:
        """(case, site, statistic) for each output; the statistics end with SITE_EXTRAS."""
        feasible = self._tally("feasible")[0]
        cubes = {}
        for index, name in enumerate(self._plan.outputs.names):
            described = self._outputs[:, :, index, : len(self.statistics)]
            risked, error = np.full((2, *feasible.shape), np.nan)
            if name in self._brief.additive:
                risked, error = self._tally(f"risked {name}")
            cubes[name] = np.dstack([described, feasible, risked, error])
        return cubes

    def _totals(self) -> dict[str, Array]:
        totals = self._plan.totals
        stacked = np.stack([self._results[f"{DONE}{case} totals"] for case in self._cases])
        return dict(zip(totals.outputs, np.split(stacked, len(totals.outputs), 1), strict=True))

    def total_statistics(self) -> dict[str, Array]:
        return {name: cube[..., : len(self.statistics)] for name, cube in self._totals().items()}

    def _labelled(self, dim: str, places: Any, cubes: dict[str, Array]) -> xr.Dataset:
        statistics = self.statistics + list(SITE_EXTRAS if dim == "site" else ())
        return self._dataset(dim, places, "statistic", nodes.labels(statistics), cubes)

    def _quantiles(self, dim: str, places: Any, cubes: dict[str, Array]) -> xr.Dataset:
        curves = {name: cube[..., -len(CURVE) :] for name, cube in cubes.items()}
        return self._dataset(dim, places, "probability", np.array(CURVE), curves)

    def _dataset(
        self, dim: str, places: Any, last: str, ticks: Any, cubes: dict[str, Array]
    ) -> xr.Dataset:
        dims = ("scenario", dim, last)
        return xr.Dataset(
            {
                name: (dims, cube, nodes.unit_attrs(self._plan, name))
                for name, cube in cubes.items()
            },
            coords={"scenario": self._scenarios, dim: nodes.labels(places), last: ticks},
        )

    def _supply(self) -> Iterator[tuple[str, xr.Dataset]]:
        plan, supply = self._plan, self._plan.supply
        assert supply is not None
        price = ("price", np.array(self._brief.prices), nodes.unit_attrs(plan, supply.cost))
        coords = {
            "scenario": self._scenarios,
            "price": price,
            "statistic": nodes.labels(self.statistics),
        }
        for number, curve in enumerate(supply.curves):
            cube = np.stack([self._results[f"{DONE}{c} {number} supply"] for c in self._cases])
            attrs: dict[str, Any] = {
                "cost": supply.cost,
                "capacity": curve.capacity,
                "note": curve.note,
            }
            if supply.benchmark is not None:
                attrs["benchmark"] = supply.benchmark
            variable = (tuple(coords), cube, nodes.unit_attrs(plan, curve.capacity))
            name = f"supply_{curve.name}" if curve.name else "supply"
            yield name, xr.Dataset({"capacity": variable}, coords, attrs)

    def _merit_order(self) -> xr.Dataset:
        plan, supply = self._plan, self._plan.supply
        assert supply is not None
        curve = supply.curves[0]
        described = self._outputs[:, :, plan.outputs.names.index(supply.cost)]
        cost = {name: described[..., i] for i, name in enumerate([*self.statistics, "cvar"])}
        capacity = self._tally(
            "counted" if curve.market is not None else f"risked {curve.capacity}"
        )[0]
        left_out = np.zeros(len(plan.sites), bool) if curve.members is None else ~curve.members
        by_name = np.argsort(np.argsort(self._sites))
        keys = np.broadcast_arrays(
            by_name, cost["mean"], np.nan_to_num(cost[supply.rank_by], nan=np.inf), left_out
        )
        order = np.lexsort(keys)
        rank = np.argsort(order)
        cumulative = np.take_along_axis(np.take_along_axis(capacity, order, 1).cumsum(1), rank, 1)
        unknown = np.full(capacity.shape, np.nan)
        has_benchmark = supply.benchmark is not None
        cost_attrs, capacity_attrs = (
            nodes.unit_attrs(plan, n) for n in (supply.cost, curve.capacity)
        )
        shown = [s for s in cost if s != "sd" and not s.endswith("_error")]
        variables = {
            "rank": (np.where(left_out, np.nan, rank + 1), {}),
            **{f"cost_{name}": (cost[name], cost_attrs) for name in shown},
            "risked_capacity": (capacity, capacity_attrs),
            "cumulative_capacity": (np.where(left_out, np.nan, cumulative), capacity_attrs),
            "chance_under_benchmark": (
                self._tally("succeeds under")[0] if has_benchmark else unknown,
                {},
            ),
            "chance_under_benchmark_given_success": (
                self._tally("under")[0] if has_benchmark else unknown,
                {},
            ),
        }
        return xr.Dataset(
            {name: (("scenario", "site"), *variable) for name, variable in variables.items()},
            coords={"scenario": self._scenarios, "site": self._sites},
            attrs={"rank_by": supply.rank_by, "cvar_tail": TAIL},
        )

    def _thresholds(self) -> Iterator[dict[str, Any]]:
        plan = self._plan
        for case, scenario in enumerate(self._scenarios):
            for number, threshold in enumerate(plan.thresholds):
                found = [
                    (self._sites, by_site(self._results, f"{DONE}{case} meets {number}")[:, 0])
                ]
                if threshold.output in plan.totals.outputs:
                    found.append(
                        (plan.totals.groups, self._results[f"{DONE}{case} total meets {number}"])
                    )
                for places, tally in found:
                    yield {
                        "scenario": scenario,
                        "site": places,
                        "output": threshold.output,
                        "relation": threshold.relation,
                        "value": threshold.value,
                        "unit": plan.outputs.units[threshold.output],
                        "chance": tally[:, 0],
                        "chance_error": tally[:, 1],
                    }

    def _comparison(self) -> Iterator[dict[str, Any]]:
        """Each scenario less the base, draw by draw."""
        plan, results = self._plan, self._results
        for case in self._cases[1:]:
            keys = [f"{DONE}{case} {name}" for name in ("changes", "lower", "higher")]
            found = [
                (
                    self._sites,
                    self._brief.compared,
                    [by_site(results, k).swapaxes(0, 1) for k in keys],
                )
            ]
            if outputs := plan.totals.outputs:
                keys = [
                    f"{DONE}{case} {name}" for name in ("shifts", "total lower", "total higher")
                ]
                tables = [
                    results[k].reshape(len(outputs), len(plan.totals.groups), -1) for k in keys
                ]
                found.insert(0, (nodes.labels(plan.totals.groups), outputs, tables))
            for places, names, (described, lower, higher) in found:
                yield {
                    "scenario": self._scenarios[case],
                    "against": self._scenarios[0],
                    "site": places,
                    "output": nodes.labels(names)[:, None],
                    "unit": nodes.labels(plan.outputs.units[name] for name in names)[:, None],
                    **{name: described[..., i] for i, name in enumerate(self.statistics)},
                    "chance_lower": lower[..., 0],
                    "chance_lower_error": lower[..., 1],
                    "chance_higher": higher[..., 0],
                    "chance_higher_error": higher[..., 1],
                }

    def _diagnostics(self) -> Iterator[dict[str, Any]]:
        order = np.argsort(self._results[ROWS])
        for key, counts in sorted(of_kind(self._results, COUNT), key=lambda item: item[0]):
            case, kind, cause = key.split(" ", 2)
            hit = np.flatnonzero(counts[order])
            yield {
                "scenario": self._scenarios[int(case)],
                "site": self._sites[hit],
                "kind": kind,
                "cause": cause,
                "draws": counts[order][hit],
                "share": counts[order][hit] / self._samples,
            }


SITE_EXTRAS = ("feasible", "risked_mean", "risked_mean_error")
