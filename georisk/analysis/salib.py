"""Second-order Sobol indices, Morris screening and PAWN, through SALib."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from georisk._arrays import Array
from georisk.analysis.statistics import half_width

MORRIS_LEVELS = 4
MORRIS_TRAJECTORIES = 64


def _problem(names: Sequence[str]) -> dict[str, Any]:
    return {"num_vars": len(names), "names": list(names), "bounds": [[0, 1]] * len(names)}


def second_order(runs: Array) -> tuple[Array, Array]:
    """The indices of each pair (upper triangle) and their errors, from (run, batch, draw).

    The runs are A, B, each A with one factor from B, and each B with one factor from A.
    """
    from SALib.analyze import sobol

    count = (len(runs) - 2) // 2
    in_salib_order = np.concatenate([runs[:1], runs[2:], runs[1:2]])

    def pairs(some: Array) -> Array:
        if np.ptp(some) == 0:
            return np.zeros((count, count))
        flat = some.reshape(len(some), -1).T.ravel()
        with warnings.catch_warnings(action="ignore"):
            return sobol.analyze(
                _problem([*map(str, range(count))]), flat, num_resamples=2, seed=1
            )["S2"]

    per_batch = np.stack([pairs(batch) for batch in in_salib_order.swapaxes(0, 1)], axis=-1)
    return pairs(in_salib_order), half_width(per_batch)


class Morris:
    """A design over the members of `factors`; those of one factor move together."""

    def __init__(self, factors: Mapping[str, Sequence[str]], seed: int) -> None:
        from SALib.sample import morris

        self._problem = _problem([name for names in factors.values() for name in names])
        if self._problem["num_vars"] > len(factors):
            self._problem["groups"] = [group for group, names in factors.items() for _ in names]
        self._seed = seed % (2**32 - 1) + 1
        self._points = morris.sample(
            self._problem, MORRIS_TRAJECTORIES, MORRIS_LEVELS, seed=self._seed
        )

    def probabilities(self, name: str) -> Array:
        """(1, run). Levels run from P1 to P99, since a normal has no ends."""
        return 0.01 + 0.98 * self._points[None, :, self._problem["names"].index(name)]

    def effects(self, values: Array) -> dict[str, Array]:
        from SALib.analyze import morris

        with warnings.catch_warnings(action="ignore"):
            found = morris.analyze(
                self._problem, self._points, values, num_levels=MORRIS_LEVELS, seed=self._seed
            )
        names = {
            "mu_star": "mu_star",
            "mu_star_error": "mu_star_conf",
            "mu": "mu",
            "sigma": "sigma",
        }
        return {
            ours: np.ma.filled(found[theirs], np.nan).astype(float)
            for ours, theirs in names.items()
        }


def pawn(inputs: Array, values: Array) -> Array:
    """The median PAWN index of each row of `inputs`. It needs no design and no independence."""
    from SALib.analyze import pawn

    # Ranks give even slices of a discrete input too, and keep infinite costs in their place.
    ranks = np.argsort(np.argsort(inputs, kind="stable"), kind="stable").T / inputs.shape[1]
    levels = np.unique(values, return_inverse=True)[1].astype(float)
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(
            pawn.analyze(_problem([*map(str, range(len(inputs)))]), ranks, levels)["median"]
        )
