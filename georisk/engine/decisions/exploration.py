"""Staged exploration: surveys, wells until one succeeds, and then a choice to develop or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from georisk._arrays import Array
from georisk.analysis import staged
from georisk.engine import blocks, nodes
from georisk.engine.decisions.site_jobs import Sample, Site, flat, for_each_site
from georisk.engine.jobs import Partial, Runner
from georisk.models.evaluate import Evaluation
from georisk.sampling.dependence import Copula
from georisk.sampling.design import Batches, Design
from georisk.sampling.distributions import SMALLEST_PROBABILITY
from georisk.study.calculator import Calculator
from georisk.study.plan import Plan
from georisk.study.recipe import Draws
from georisk.study.sources import CHANCE

OUTLOOKS = 64  # draws of what stays unknown, over which the developer averages


@dataclass(frozen=True, eq=False)
class _Brief:
    """`terms` names the output and the input of each term; a site's numbers are their factors."""

    calculator: Calculator
    value: str
    terms: tuple[tuple[str | None, str | None], ...]
    reveals: tuple[str, ...]
    wells: int
    reuse_well: bool
    sample: Sample


def _terms(brief: _Brief, site: Site, drawn: Mapping[str, Any], got: Evaluation) -> list[Any]:
    return [
        factor * (got[output] if output else drawn[name] if name else 1.0)
        for factor, (output, name) in zip(site.numbers, brief.terms, strict=True)
    ]


def _development(brief: _Brief, site: Site, drawn: Mapping[str, Any], got: Evaluation) -> Array:
    """What developing yields once exploration is paid for. The model's own allowance for
    exploring is added back. A project that cannot work is never built, and so loses no more."""
    _, well, _, allowance = _terms(brief, site, drawn, got)
    with np.errstate(invalid="ignore"):
        return np.where(
            got.feasible, got[brief.value] + allowance + (well if brief.reuse_well else 0), 0.0
        )


def _appraise(brief: _Brief, site: Site) -> Partial:
    drawn, draws = site.draw(brief.sample)
    got, size = brief.calculator(drawn, draws.shape), brief.sample.size
    prize = _development(brief, site, drawn, got)[0]
    unknown = set(site.recipe.uncertain) - {CHANCE}
    if unknown <= set(brief.reveals):
        develops = prize > 0
    elif unknown.isdisjoint(brief.reveals):
        develops = np.full(size, prize.mean() > 0)
    else:
        develops = _outlook(brief, site, drawn, draws) > 0
    survey, well, hit = (_filled(flat(term, size)) for term in _terms(brief, site, drawn, got)[:3])
    fields = (
        survey,
        well,
        flat(drawn[CHANCE], size),
        hit.clip(0, 1),
        develops & got.feasible[0],
        prize * develops,
    )
    prospect = staged.Prospect(*(field.reshape(brief.sample.batches, -1) for field in fields))
    return {"tree": staged.appraise(prospect, brief.wells)}


def _filled(term: Array) -> Array:
    """A draw outside the model's limits has no cost of its own, but its wells are still paid."""
    known = np.isfinite(term)
    return term if known.all() or not known.any() else np.where(known, term, term[known].mean())


def _outlook(brief: _Brief, site: Site, drawn: dict[str, Any], draws: Draws) -> Array:
    """For each draw, the mean worth of developing, given only what the discovery reveals."""
    design = brief.sample.design
    inner = Design(design.seed, "sobol", OUTLOOKS, design.dimensions, "outlook")
    stream = Batches(inner, range(1)).stream(None)
    hidden: dict[str, tuple[Any, Array]] = {}
    for copula in site.recipe.copulas:
        fresh = {name: special.ndtri(stream.uniforms(name)[0]) for name in copula.names}
        hidden |= _given_revealed(copula, brief.reveals, draws, fresh)

    size, step = brief.sample.size, max(blocks.TILE // OUTLOOKS, 1)
    means = []
    for start in range(0, size, step):
        rows = slice(start, min(start + step, size))
        values = dict(drawn)
        for name in site.recipe.uncertain:
            if name in hidden:
                centre, spread = hidden[name]
                scores = spread + (centre[rows, None] if np.ndim(centre) else 0)
                u = special.ndtr(scores).clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
                values[name] = site.recipe.sources[name].at(u.reshape(1, -1)).reshape(-1, OUTLOOKS)
            else:
                values[name] = drawn[name][0, rows, None]
        got = brief.calculator(values, (rows.stop - start, OUTLOOKS))
        means.append(_development(brief, site, values, got).mean(axis=1))
    return np.concatenate(means)


def _given_revealed(
    copula: Copula, reveals: tuple[str, ...], draws: Draws, fresh: dict[str, Array]
) -> dict[str, tuple[Any, Array]]:
    """Each hidden input's normal score: its mean in every draw, and outlooks about that mean."""
    seen, names = np.isin(copula.names, reveals), np.array(copula.names)
    if seen.all():
        return {}
    matrix = copula.correlation()
    slopes = matrix[~seen][:, seen] @ np.linalg.pinv(matrix[seen][:, seen])
    variances, axes = np.linalg.eigh(matrix[~seen][:, ~seen] - slopes @ matrix[seen][:, ~seen])
    root = axes * np.sqrt(variances.clip(0)) @ axes.T
    spreads = root @ np.array([fresh[name] for name in names[~seen]])
    centres = np.zeros(len(spreads))
    if seen.any():
        uniforms = copula.uniforms(draws.uniforms)
        centres = slopes @ special.ndtri([uniforms[name][0] for name in names[seen]])
    return dict(zip(names[~seen].tolist(), zip(centres, spreads, strict=True), strict=True))


def exploration_node(plan: Plan, runner: Runner) -> xr.Dataset | None:
    """A row for each limit on wells, up to the study's own, which is marked `planned`."""
    wanted, stated = plan.decisions.exploration, plan.file.exploration
    if wanted is None or stated is None:
        return None
    sample = Sample.of(plan, "run", stated.samples)
    sample.warn_if_rounded(stated.samples, "exploration")
    brief = _Brief(
        calculator=plan.outputs.calculator,
        value=wanted.value,
        terms=tuple((term.output, term.input) for term in wanted.terms),
        reveals=wanted.reveals,
        wells=stated.wells,
        reuse_well=stated.reuse_well,
        sample=sample,
    )
    factors = np.column_stack([term.factor for term in wanted.terms])
    tree = for_each_site(plan, runner, "Exploration", partial(_appraise, brief), factors)["tree"]
    wells = np.arange(1, stated.wells + 1)
    columns = {
        "scenario": nodes.labels(case.name for case in plan.cases)[:, None, None],
        "site": nodes.labels(plan.sites.names)[:, None],
        "wells": wells,
        "planned": (wells == stated.wells).astype(int),
        "unit": plan.outputs.units[wanted.value],
        **{name: tree[..., i, 0] for i, name in enumerate(staged.ESTIMATES)},
        **{f"{name}_error": tree[..., i, 1] for i, name in enumerate(staged.ESTIMATES)},
    }
    reveals = ", ".join(wanted.reveals)
    return nodes.table([columns], output=wanted.value, reveals=reveals, samples=sample.size)
