"""Advice for a column whose name is nearly an input's."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from georisk.study import units
from georisk.study.grid import fold
from georisk.study.tables import Column


def renaming(column: Column, input_units: Mapping[str, str]) -> str | None:
    """What to call the column so that it sets the input, in the unit that it seems to have."""
    name = fold(column.name)
    stem, _, suffix = name.rpartition("_")
    if (near := _closest(stem, input_units)) and _fits(suffix, input_units[near]):
        return f"'{near} [{column.name[-len(suffix) :]}]'"
    same_stem = next((n for n in input_units if fold(n) == stem and len(suffix) <= 4), None)
    if not (near := _closest(name, input_units) or same_stem):
        return None
    if column.unit:
        return f"'{near} [{column.unit}]'"
    unit = input_units[near]
    return f"'{near}'" + bool(unit) * f", with its unit in brackets unless that is {unit}"


def _closest(name: str, known: Iterable[str]) -> str | None:
    by_folded = {fold(other): other for other in known}
    close = get_close_matches(name, by_folded, n=1, cutoff=0.8)
    close += [other for other in by_folded if len(name) >= 4 and other.startswith(name)]  # temp
    return by_folded[close[0]] if close else None


def _fits(suffix: str, unit: str) -> bool:
    try:
        return bool(suffix and unit and units.conversion(suffix.upper(), unit))
    except units.UnitError:
        return False
