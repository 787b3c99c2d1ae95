"""Calls a model on arrays of draws, and applies the rules for infeasible ones."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from georisk._arrays import Array, Mask, Real
from georisk.models.declare import Input, Model, Outcome, Output, Values


@dataclass(frozen=True)
class Evaluation:
    """A model's outputs with failure values in place. Every array has the draws' shape."""

    outputs: dict[str, Array]
    feasible: NDArray[np.bool_]
    infeasible: dict[str, NDArray[np.bool_]]
    out_of_range: dict[str, NDArray[np.bool_]]
    if_failed: dict[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.outputs[name]


def evaluate(model: Model, /, **inputs: Any) -> Evaluation:
    """Run `model` on numbers or arrays in its declared units, with defaults for the rest."""
    if unknown := inputs.keys() - model.inputs.keys():
        raise TypeError(f"{model.name} has no input {sorted(unknown)}")
    values = {}
    for name, declared in model.inputs.items():
        value = inputs.get(name, declared.default)
        if value is None and declared.required:
            raise TypeError(f"{model.name} needs {name}")
        if not (value is None or isinstance(value, str) or declared.series):
            value = np.asarray(value, dtype=float)[()]
        values[name] = value
    shape = np.broadcast_shapes(*(v.shape for v in values.values() if isinstance(v, np.ndarray)))
    return evaluate_block(model, values, shape)


def evaluate_block(model: Model, values: Mapping[str, Any], shape: tuple[int, ...]) -> Evaluation:
    """Run `model` on all its inputs. An option that varies is an array of positions in its list."""
    with np.errstate(all="ignore"):
        outcome = _call(model, values, shape)
    beyond_limits = dict(_beyond_limits(model.inputs, values))
    causes = {**beyond_limits, **_flagged(outcome.infeasible)}
    failed = _union(causes)
    for name, value in outcome.outputs.items():
        if not model.outputs.get(name, Output()).optional:
            finite = np.isfinite(value)
            if not finite.all() and (unexplained := ~finite & ~failed).any():
                causes[f"{name} is not a finite number"] = unexplained
                failed = failed | unexplained

    outputs = dict(outcome.outputs)
    if_failed = dict(outcome.if_failed)
    if causes:
        meaningless = _union(beyond_limits)
        for name, value in outputs.items():
            declared = model.outputs.get(name, Output())
            standing = if_failed.get(name, value if declared.failure is None else None)
            if standing is None:
                replacement: Any = declared.failure
            else:
                nothing = 0.0 if declared.additive else math.nan
                replacement = np.where(np.isfinite(standing) & ~meaningless, standing, nothing)
                if name in if_failed:
                    if_failed[name] = replacement
            outputs[name] = np.where(failed, replacement, value)

    def spread(arrays: Mapping[str, Any], dtype: type) -> dict[str, Any]:
        return {name: _spread(np.asarray(a, dtype=dtype), shape) for name, a in arrays.items()}

    return Evaluation(
        outputs=spread(outputs, float),
        feasible=_spread(np.asarray(~failed), shape),
        infeasible=spread(causes, bool),
        out_of_range=spread(_flagged(outcome.out_of_range), bool),
        if_failed=spread(if_failed, float),
    )


def _spread(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _flagged(masks: Mapping[str, Mask]) -> dict[str, Mask]:
    return {name: mask for name, mask in masks.items() if np.any(mask)}


def _union(masks: Mapping[str, Mask]) -> Any:
    union: Any = np.False_
    for mask in masks.values():
        union = union | mask
    return union


def _beyond_limits(
    inputs: Mapping[str, Input], values: Mapping[str, Any]
) -> Iterator[tuple[str, Mask]]:
    for name, value in values.items():
        low, high = inputs[name].limits
        if isinstance(value, float | int):
            inside = low <= value <= high
        elif isinstance(value, np.ndarray) and (low > -math.inf or high < math.inf):
            inside = low <= value.min() and value.max() <= high
        else:
            continue
        if not inside:
            yield f"{name} is outside its limits", np.logical_not((value >= low) & (value <= high))


def _call(model: Model, values: Mapping[str, Any], shape: tuple[int, ...]) -> Outcome:
    """One call where that will do; otherwise one per set of options, and per block."""
    switches = [
        name
        for name, declared in model.inputs.items()
        if (declared.options or declared.structural) and isinstance(values[name], np.ndarray)
    ]
    size = math.prod(shape)
    block = model.block or size
    if not switches and size <= block:
        return model.function(_arguments(model, values))

    flat = {
        name: np.broadcast_to(value, shape).ravel()
        for name, value in values.items()
        if isinstance(value, np.ndarray)
    }
    merged: list[dict[str, Any]] = [{}, {}, {}, {}]
    blanks = (math.nan, False, False, math.nan)
    for members in _same_switches([flat[name] for name in switches], size):
        for start in range(0, members.size, block):
            rows = members[start : start + block]
            part = {**values, **{name: array[rows] for name, array in flat.items()}}
            part.update({name: flat[name][rows[0]] for name in switches})
            got = model.function(_arguments(model, part))
            fields = (got.outputs, got.infeasible, got.out_of_range, got.if_failed)
            for into, arrays, blank in zip(merged, fields, blanks, strict=True):
                for name, array in arrays.items():
                    if name not in into:
                        into[name] = np.full(size, blank)
                    into[name][rows] = array
    outputs, infeasible, out_of_range, if_failed = (
        {name: array.reshape(shape) for name, array in arrays.items()} for arrays in merged
    )
    return Outcome(outputs, infeasible, out_of_range, if_failed)


def _same_switches(switches: list[Array], size: int) -> Iterator[NDArray[np.intp]]:
    code = np.zeros(size, dtype=np.intp)
    for switch in switches:
        levels, position = np.unique(switch, return_inverse=True)
        code = np.unique(code * levels.size + position, return_inverse=True)[1]
    order = np.argsort(code, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(code[order])) + 1)


def _arguments(model: Model, values: Mapping[str, Any]) -> Values:
    arguments: dict[str, Real | str | None] = dict(values)
    for name, declared in model.inputs.items():
        value = values[name]
        if value is None or isinstance(value, str):
            continue
        if declared.options:
            arguments[name] = declared.options[int(value)]
        elif declared.structural:
            # A draw beyond the limits is already infeasible; it must not also break array shapes.
            inside = min(max(float(value), declared.limits[0]), declared.limits[1])
            arguments[name] = round(inside) if declared.whole else inside
    return Values(**arguments)
