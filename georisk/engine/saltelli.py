"""The sensitivity job: evaluates Saltelli's design for a block of sites, and ranks on the spot."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from georisk._arrays import Array
from georisk.analysis import sobol
from georisk.engine.blocks import Block, Tile, windows
from georisk.engine.jobs import Partial
from georisk.engine.partials import DONE, ROWS, SUM
from georisk.sampling.design import Batches, Design
from georisk.study.calculator import Calculator, risked
from georisk.study.questions import Threshold
from georisk.study.recipe import SUCCESS, Recipe
from georisk.study.sources import CHANCE

SECOND_SET = "B:"
INFEASIBLE = "infeasible"


@dataclass(frozen=True, eq=False)
class Brief:
    """`events` are ranked like outputs, as 0 or 1; None is the event of being infeasible."""

    calculator: Calculator
    design: Design
    batches: int
    factors: dict[str, tuple[str, ...]]
    outputs: tuple[str, ...]
    totalled: tuple[str, ...]
    events: dict[str, Threshold | None]
    second_order: bool = False

    @property
    def run_count(self) -> int:
        return 2 + len(self.factors) * (1 + self.second_order)


def rank_block(brief: Brief, block: Block) -> Partial:
    batches = windows(brief.design, range(brief.batches))
    size = brief.batches * brief.design.batch_size
    parts: dict[str, list[Array]] = defaultdict(list)
    sums: Partial = {}
    for tile in block.tiles(size):
        for case, recipe in enumerate(tile.recipes):
            own, totals = evaluate_runs(brief, tile, recipe, batches)
            sums[f"{SUM}{case}"] = sums.get(f"{SUM}{case}", 0) + totals
            # A site's own figures are given success, so its chance of success moves none of them.
            absent = [
                not (set(names) - {CHANCE}) & set(recipe.uncertain)
                for names in brief.factors.values()
            ]
            found = [
                ranked(brief, runs, is_event=i >= len(brief.outputs)) for i, runs in enumerate(own)
            ]
            indices, caps = (np.stack(arrays, axis=1) for arrays in zip(*found, strict=True))
            indices[:, :, absent] = np.nan
            parts[f"{DONE}{case} indices"].append(indices)
            parts[f"{DONE}{case} caps"].append(caps)
    return {ROWS: block.rows, **sums, **{key: np.concatenate(p) for key, p in parts.items()}}


def ranked(brief: Brief, runs: Array, is_event: bool = False) -> tuple[Array, Array]:
    """Indices and caps from (run, site, draw). What never varies has nothing to rank."""
    shape = (2 + len(brief.factors), runs.shape[1], brief.batches, -1)
    batched = runs[: shape[0]].reshape(shape)
    indices = np.full((shape[1], len(brief.factors), len(sobol.STATISTICS)), np.nan)
    if is_event:
        varies = batched[:2].min(axis=(0, 2, 3)) < batched[:2].max(axis=(0, 2, 3))
        if varies.any():
            indices[varies] = sobol.indices(batched[:, varies])
        return indices, np.full(shape[1], np.nan)
    finite, caps = sobol.capped(batched)
    possible = ~np.isinf(caps)
    indices[possible] = sobol.indices(finite)[possible]
    return indices, np.where(possible, caps, np.nan)


def evaluate_runs(
    brief: Brief, tile: Tile, recipe: Recipe, batches: list[Batches]
) -> tuple[Array, Array]:
    """Outputs and events as (target, run, site, draw), and totals as (output, run, draw)."""
    size = sum(window.size for window in batches)
    own = np.empty((len(brief.outputs) + len(brief.events), brief.run_count, len(tile), size))
    totals = np.empty((len(brief.totalled), brief.run_count, size))
    start = 0
    for window in batches:
        at = slice(start, start := start + window.size)
        for run, (values, succeeds, same_as) in enumerate(_runs(brief, tile, recipe, window)):
            if same_as is not None:
                own[:, run, :, at], totals[:, run, at] = (
                    own[:, same_as, :, at],
                    totals[:, same_as, at],
                )
                continue
            got = brief.calculator(values, (len(tile), window.size))
            events = (
                ~got.feasible if event is None else event.met_by(got[event.output])
                for event in brief.events.values()
            )
            for target, array in enumerate([*(got[name] for name in brief.outputs), *events]):
                own[target, run, :, at] = array
            for target, name in enumerate(brief.totalled):
                totals[target, run, at] = risked(got, name, succeeds).sum(axis=0)
    return own, totals


def _runs(
    brief: Brief, tile: Tile, recipe: Recipe, window: Batches
) -> Iterator[tuple[Any, Any, int | None]]:
    """Each run's inputs and successes; or the earlier run that it repeats."""
    sets = []
    for draws in (tile.draws(window), tile.draws(window, SECOND_SET)):
        values = recipe.draw(draws)
        sets.append({**values, SUCCESS: recipe.succeeds(values, draws)})
        yield sets[-1], sets[-1][SUCCESS], None
    varying = {*recipe.uncertain, *([CHANCE] if recipe.success else [])}
    for kept in range(1 + brief.second_order):
        for names in brief.factors.values():
            swapped = (*names, SUCCESS) if CHANCE in names else names
            mixed = {**sets[kept], **{name: sets[1 - kept][name] for name in swapped}}
            yield mixed, mixed[SUCCESS], None if varying & set(names) else kept
