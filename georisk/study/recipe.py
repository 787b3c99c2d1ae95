"""How to draw all the inputs of one scenario, for sites that share their entries."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from georisk._arrays import Array, Indices
from georisk.sampling.dependence import SHARED, Copula, Ranks, copulas
from georisk.sampling.design import Batches, Keys, Stream
from georisk.study.sources import CHANCE, Case, Source, Uncertain

# The dimension that decides success. It sorts last, and no input can have this name.
SUCCESS = "~success"


class Draws:
    """The random numbers of some sites, and the values drawn from them.

    Both are kept, so that scenarios which agree on an input draw it once.
    """

    def __init__(self, batches: Batches, keys: Mapping[str, Keys], prefix: str = "") -> None:
        self.shape = (len(next(iter(keys.values()))), batches.size)
        self.values: dict[tuple[Any, ...], Array] = {}
        self._batches, self._keys, self._prefix = batches, keys, prefix
        self._streams: dict[str, Stream] = {}

    def uniforms(self, level: str, name: str) -> Array:
        if level not in self._streams:
            self._streams[level] = self._batches.stream(
                None if level == SHARED else self._keys[level]
            )
        return self._streams[level].uniforms(self._prefix + name)


@dataclass(frozen=True, eq=False)
class Recipe:
    """`origins` tells which inputs are the same in two scenarios' recipes."""

    sources: dict[str, Source]
    copulas: tuple[Copula, ...]
    success: Copula | None
    origins: dict[str, int]

    @classmethod
    def of(cls, case: Case, rows: Indices, ranks: Ranks) -> "Recipe":
        sources = {name: setting.source(rows) for name, setting in case.settings.items()}
        couplings = {k: s.coupling for k, s in sources.items() if isinstance(s, Uncertain)}
        chance = sources[CHANCE]
        certain = not isinstance(chance, Uncertain) and np.all(chance.value == 1)
        return cls(
            sources,
            copulas(couplings, ranks),
            None if certain else copulas({SUCCESS: case.success}, {})[0],
            {name: id(case.settings[name]) for name in couplings},
        )

    @property
    def uncertain(self) -> list[str]:
        return list(self.origins)

    def for_sites(self, rows: Indices | slice) -> "Recipe":
        return replace(self, sources={k: s.for_sites(rows) for k, s in self.sources.items()})

    def at(self, probabilities: Array) -> dict[str, Any]:
        """Every input at the same probabilities, a (1, n) array."""
        return {name: source.at(probabilities) for name, source in self.sources.items()}

    def draw(self, draws: Draws) -> dict[str, Any]:
        values = {k: s.value for k, s in self.sources.items() if not isinstance(s, Uncertain)}
        for copula in self.copulas:
            origin = tuple(self.origins[name] for name in copula.names)
            if (origin, copula.names[0]) not in draws.values:
                for name, u in copula.uniforms(draws.uniforms).items():
                    draws.values[origin, name] = self.sources[name].at(u)
            values.update({name: draws.values[origin, name] for name in copula.names})
        return values

    def succeeds(self, values: Mapping[str, Any], draws: Draws) -> Any:
        """A yes or no for each site and draw; None where success is certain."""
        if self.success is None:
            return None
        luck = self.success.uniforms(draws.uniforms)[SUCCESS]
        return np.broadcast_to(luck < values[CHANCE], draws.shape)


def cohorts(cases: Iterable[Case], site_count: int) -> Indices:
    """A number for each site, equal for sites that share their entries in all `cases`."""
    numbers = np.zeros(site_count, dtype=np.intp)
    for setting in {id(s): s for case in cases for s in case.settings.values()}.values():
        if setting.which is not None:
            combined = numbers * len(setting.assignments) + setting.which
            numbers = np.unique(combined, return_inverse=True)[1]
    return numbers


def split(rows: Indices, numbers: Indices) -> Sequence[Indices]:
    """`rows` in order, grouped by their entries in `numbers`."""
    ordered = rows[np.argsort(numbers[rows], kind="stable")]
    return np.split(ordered, np.flatnonzero(np.diff(numbers[ordered])) + 1)
