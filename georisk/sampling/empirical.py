"""Builds distributions from lists, from other distributions, and from outside functions."""

from collections.abc import Sequence

import numpy as np

from georisk._arrays import Array, Real
from georisk.sampling import distributions as d
from georisk.sampling.parametric import require

_CHECKED = np.array([1e-6, 0.001, *np.linspace(0.01, 0.99, 21), 0.999, 1 - 1e-6])


def table(values: Array, probabilities: Array) -> d.Distribution:
    _same_length(values, probabilities, "probabilities")
    require(
        probabilities[0] == 0 and probabilities[-1] == 1,
        "probabilities are cumulative and must run from 0 to 1, not from {first} to {last}. "
        "Add the lowest and highest values, or use metalog for open tails.",
        first=probabilities[0],
        last=probabilities[-1],
    )
    for name, numbers in (("probabilities", probabilities), ("values", values)):
        at = np.diff(numbers).argmin()
        message = f"{name} must not fall, but {{a}} is followed by {{b}}."
        require(numbers[at] <= numbers[at + 1], message, a=numbers[at], b=numbers[at + 1])
    return d.Table(values, probabilities)


def discrete(values: Array, weights: Array) -> d.Distribution:
    _same_length(values, weights, "weights")
    weights = _shares(weights)
    levels, level = np.unique(values[weights > 0], return_inverse=True)
    cumulative = np.cumsum(np.bincount(level, weights[weights > 0]))
    return d.Discrete(levels, cumulative / cumulative[-1])


def mixture(components: Sequence[d.Distribution], weights: Array) -> d.Distribution:
    """The weighted sum of the components' CDFs, so that quantiles still rise with probability."""
    require(len(components) == weights.size, "give one weight for each component.")
    shares = _shares(weights)
    traces = [part.knots() for part, share in zip(components, shares, strict=True) if share]
    values = np.unique(np.concatenate([x for x, _ in traces]))
    # The limits from the left and from the right differ where a component has a point mass.
    cumulative = np.zeros((values.size, 2))
    for (x, p), share in zip(traces, shares[shares > 0], strict=True):
        cumulative[:, 0] += share * np.interp(-values, -x[::-1], p[::-1])
        cumulative[:, 1] += share * np.interp(values, x, p)
    probabilities = np.maximum.accumulate(cumulative.ravel())
    return d.Table(np.repeat(values, 2), probabilities / probabilities[-1])


def truncated(base: d.Distribution, low: Real, high: Real) -> d.Distribution:
    start, end = _share_below(base, low, strictly=True), _share_below(base, high, strictly=False)
    require(
        end - start > 1e-9,
        "truncate = [{low}, {high}] leaves nothing of a distribution whose P5 is {p5} and P95 is "
        "{p95}. Widen the range, and check its unit.",
        low=low,
        high=high,
        p5=base.ppf(np.array([[0.05]])),
        p95=base.ppf(np.array([[0.95]])),
    )
    return d.Clipped(d.Truncated(base, start, end), low, high)


def checked(outside: d.Distribution) -> d.Distribution:
    """A distribution that we did not write, once it is seen to be a quantile function."""
    with np.errstate(all="ignore"):
        values = outside.ppf(_CHECKED[None, :])
    by_site = 1 if len(values) > 1 else None
    finite, rising = np.isfinite(values).all(by_site), (np.diff(values) >= 0).all(by_site)
    implied = {"p5": values[:, 3], "p50": values[:, 12], "p95": values[:, -4]}
    shown = "it gives {p5}, {p50} and {p95} near P5, P50 and P95"
    require(finite, f"its quantiles are not all finite: {shown}. Check its parameters.", **implied)
    require(rising, f"its quantiles must rise with the probability: {shown}.", **implied)
    return outside


def _share_below(base: d.Distribution, value: Real, strictly: bool) -> Real:
    """The CDF, by bisection, so that a quantile function is all that a family needs."""
    if np.all(np.isinf(value)):
        return np.greater(value, 0) * 1.0
    low, high = np.zeros((1, 1)), np.ones((1, 1))
    for _ in range(52):
        middle = (low + high) / 2
        quantile = base.ppf(middle)
        below = quantile < value if strictly else quantile <= value
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    inside = high if strictly else low
    return inside if inside.size > 1 else inside.item()


def _same_length(values: Array, others: Array, name: str) -> None:
    message = f"there are {values.size} values and {others.size} {name}. Give one for each."
    require(values.size == others.size > 0, message)


def _shares(weights: Array) -> Array:
    require(weights.min() >= 0 < weights.sum(), "weights cannot be negative, or all zero.")
    return weights / weights.sum()
