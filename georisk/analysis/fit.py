"""Fits candidate distributions to measurements by maximum likelihood, and ranks them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from georisk._arrays import Array

LEAST_VALUES = 5
_MOST_SEARCHED = 2000


@dataclass(frozen=True)
class Fit:
    """`entry` is what a study would say. `distance` is Kolmogorov and Smirnov's."""

    entry: dict[str, Any]
    frozen: Any
    aicc: float
    distance: float


def fit_all(values: Array) -> list[Fit]:
    """Best first, by Akaike's criterion corrected for small samples."""
    fits, count = [], values.size
    with warnings.catch_warnings(action="ignore"):
        for name, parameters, frozen in _candidates(values):
            free = len(parameters)
            aicc = 2 * free * count / (count - free - 1) - 2 * frozen.logpdf(values).sum()
            if np.isfinite(aicc):
                distance = stats.ks_1samp(values, frozen.cdf, method="asymp").statistic
                fits.append(Fit({"dist": name, **parameters}, frozen, aicc, distance))
    return sorted(fits, key=lambda fit: fit.aicc)


def _candidates(x: Array) -> Iterator[tuple[str, dict[str, float], Any]]:
    yield "normal", {"mean": x.mean(), "sd": x.std()}, stats.norm(x.mean(), x.std())
    low, high = _beyond_ends(x)
    yield "uniform", {"min": low, "max": high}, stats.uniform(low, high - low)
    yield _peaked(x, "triangular", stats.triang, lambda peak: (peak,))
    yield _peaked(x, "pert", stats.beta, lambda peak: (1 + 4 * peak, 5 - 4 * peak))
    if x.min() <= 0:
        return
    logs = np.log(x)
    frozen = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    yield "lognormal", {"mean": frozen.mean(), "sd": frozen.std()}, frozen
    low, high = np.exp(_beyond_ends(logs))
    yield "loguniform", {"min": low, "max": high}, stats.loguniform(low, high)
    solved: list[Any] = [(stats.gamma, ("a", "scale"), {}), (stats.weibull_min, ("c", "scale"), {})]
    solved += [(stats.beta, ("alpha", "beta"), {"fscale": 1})] * bool(x.max() < 1)
    for family, names, fixed in solved:
        try:
            found = family.fit(x, floc=0, **fixed)
        except (ValueError, RuntimeError):
            continue  # no likelihood maximum for these data, so not a candidate
        free = dict(zip(names, found[:2] if fixed else found[::2], strict=True))
        yield "beta" if fixed else f"scipy.{family.name}", free, family(*found)


def _beyond_ends(x: Array) -> tuple[float, float]:
    """Unbiased limits. Maximum likelihood would say that nothing lies beyond the data."""
    gap = np.ptp(x) / (x.size - 1)
    return x.min() - gap, x.max() + gap


def _peaked(x: Array, name: str, family: Any, shapes: Any) -> tuple[str, dict[str, float], Any]:
    scaled = np.sort(x - x.min()) / np.ptp(x)
    scaled = scaled[np.linspace(0, x.size - 1, min(x.size, _MOST_SEARCHED)).astype(int)]
    gap = 1 / x.size

    def surprise(point: Array) -> float:
        low, peak, high = point
        return -family.logpdf(scaled, *shapes(peak), low, high - low).sum()

    bounds = [(-5, -gap), (0, 1), (1 + gap, 6)]
    starts = ([-gap - 0.05, peak, 1.05 + gap] for peak in (0.15, 0.5, 0.85))
    searches = (optimize.minimize(surprise, s, method="Nelder-Mead", bounds=bounds) for s in starts)
    start, peak, end = min(searches, key=lambda found: found.fun).x
    low, width = x.min() + start * np.ptp(x), (end - start) * np.ptp(x)
    parameters = {"min": low, "mode": low + peak * width, "max": low + width}
    return name, parameters, family(*shapes(peak), low, width)
