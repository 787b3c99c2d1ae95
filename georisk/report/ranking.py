"""One ranking of inputs from the Sobol indices: of a site, of a total, or over many sites."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from georisk._arrays import Array
from georisk.analysis import sobol
from georisk.report.text import counted, quantity, safe
from georisk.report.view import View, chosen
from georisk.study.sites import ALL

_REMEDY = "It needs uncertain inputs, and a run with sensitivity."
_ROUGH = 0.5  # width of an interval
_MARKS = ("moves_nothing", "negligible", "tied")


@dataclass(frozen=True)
class Driver:
    """total, first: an index with the ends of its interval. leads: the sites where it is first."""

    name: str
    total: tuple[float, float, float]
    first: tuple[float, float, float]
    mark: str
    leads: int
    members: str


@dataclass(frozen=True)
class Ranking:
    """subject: what was ranked. averaged: the count of sites in a mean over sites, or 0.
    method: any cap on a cost, or weighting. quoted: outputs whose values the words give."""

    subject: str
    drivers: list[Driver]
    averaged: int
    method: str
    quoted: tuple[str, ...] = ()

    @property
    def rough(self) -> bool:
        return any(driver.total[2] - driver.total[1] > _ROUGH for driver in self.drivers)

    @property
    def caveats(self) -> list[str]:
        notes = (
            f"Each figure is a mean over {counted(self.averaged, 'site')}." * (self.averaged > 1),
            self.method,
            "The intervals are wide: raise sensitivity.samples." * self.rough,
        )
        return list(filter(None, notes))


def factor_name(name: str) -> str:
    """
    >>> factor_name("buildings_per_unit+road_per_person+units_per_person")
    'buildings_per_unit+2 others'
    """
    first, *others = name.split("+")
    return safe(f"{first}+{counted(len(others), 'other')}" if others and len(name) > 36 else name)


def ranked_outputs(view: View) -> list[str]:
    """The headline outputs first, and without the parts of a cost."""
    if not view.has("sensitivity"):
        return []
    names = view.node("sensitivity")["output"].values.tolist()
    whole = [name for name in names if "part_of" not in view.summary[name].attrs]
    return sorted(whole or names, key=lambda name: name not in view.headline)


def output_ranking(view: View, output: str | None = None, site: str | None = None) -> Ranking:
    """Without a site: of the total if the output has one, or else the mean over sites."""
    node = view.here("sensitivity", _REMEDY)
    output = output or ranked_outputs(view)[0]
    node = node.isel(output=chosen("ranked output", output, node["output"].values))
    has_total = node["site"].values[-1] == ALL and bool(node["rank"][-1].notnull().any())
    if site is None and view.many and has_total:
        site = ALL
    node = _at(view, node, site)
    subject = f"total {safe(output, 40)}" if site == ALL else safe(output, 40) + _where(view, site)
    cap = _cap(view, output, node["capped_at"].values)
    return Ranking(subject, *_drivers(node), cap, (output,) if cap else ())


def event_ranking(view: View, event: str | None = None, site: str | None = None) -> Ranking:
    node = view.here(
        "event_drivers", "No threshold or failure is met in some draws and not others."
    )
    events = node["event"].values.tolist()
    event = event or events[-1]
    node = _at(view, node.isel(event=chosen("event", event, events)), site)
    subject, quoted = "a draw is infeasible", list[str]()
    chances = view.by_site(view.outputs[0], "feasible")
    if event != "infeasible":
        output, relation, value = event.rsplit(" ", 2)
        quoted.append(output)
        subject = f"{safe(output, 40)} is {relation} {quantity(float(value), view.unit(output), 6)}"
        chances = _chances(view, output, relation, value)
    # Where an event is rare its indices are mostly noise, and say little about the region.
    doubt = None if site else np.maximum(chances * (1 - chances), 1e-9)
    drivers, averaged = _drivers(node, doubt)
    weighted = "Sites count by how much it is in doubt there." * (averaged > 1)
    return Ranking(subject + _where(view, site), drivers, averaged, weighted, tuple(quoted))


def _chances(view: View, output: str, relation: str, value: str) -> Array:
    """Of a threshold at each site, or else of the benchmark; either side of it will do."""
    if view.has("thresholds"):
        rows = view.rows("thresholds", scenario=view.scenario, output=output, relation=relation)
        rows = rows[[f"{level:g}" == value for level in rows["value"]]] if len(rows) else rows
        if len(rows):
            return rows["chance"].to_numpy()[: len(view.sites)]
    return view.here("merit_order")["chance_under_benchmark_given_success"].values


def _at(view: View, node: xr.Dataset, site: str | None) -> xr.Dataset:
    if site is None:
        return node.isel(site=slice(len(view.sites)))
    return node.isel(site=[chosen("site", site, node["site"].values)])


def _where(view: View, site: str | None) -> str:
    return "" if not view.many else " at a site" if site is None else f" at {safe(site, 40)}"


def _drivers(node: xr.Dataset, weights: Array | None = None) -> tuple[list[Driver], int]:
    """Sites where nothing varies are left out; an input that a site lacks counts as zero there."""
    several = node.sizes["site"] > 1
    varies = (node["moves_nothing"].values == 0).any(axis=1)
    node, weights = node.isel(site=varies), None if weights is None else weights[varies]
    node = node.isel(input=~np.isnan(node["total_order"].values).all(axis=0))
    if not node.sizes["site"]:
        return [], 0
    total, first = (
        np.stack(
            [
                np.average(np.nan_to_num(node[order + end].values), 0, weights)
                for end in ("", "_low", "_high")
            ]
        )
        for order in ("total_order", "first_order")
    )
    flags = [(node[flag].values != 0).all(axis=0) for flag in _MARKS[:2]]
    marks = np.select([*flags, sobol.ranking(*total)[1] == 1], _MARKS, "")
    leads = (node["rank"].values == 1).sum(axis=0)
    drivers = [
        Driver(
            factor_name(name),
            tuple(total[:, i]),
            tuple(first[:, i]),
            marks[i].replace("_", " "),
            leads[i],
            safe(node["members"].values[i]),
        )
        for i, name in enumerate(node["input"].values)
    ]
    return sorted(drivers, key=lambda d: -d.total[0]), node.sizes["site"] if several else 0


def _cap(view: View, output: str, caps: Array) -> str:
    capped = caps[~np.isnan(caps)]
    if not capped.size:
        return ""
    name, level = safe(output, 40), f"{sobol.CAP_PERCENTILE}th percentile"
    if caps.size > 1:
        where = f"{counted(capped.size, 'site')} with infeasible draws"
        return f"At {where}, {name} is capped at its feasible {level}."
    cap = quantity(capped[0], view.unit(output))
    return f"Some draws are infeasible, so {name} is capped at {cap}, its feasible {level}."
