"""A user's table: named columns of text, read as numbers on request."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from georisk._arrays import Array, Indices
from georisk._errors import StudyError, suggest, warn
from georisk.study import numerals, units
from georisk.study.grid import WORKBOOK, Exact, Grid, exact_text, fold, from_rows

_HEADER = re.compile(r"(?P<name>.*?\S)\s*(?:\[(?P<square>.*)\]|\((?P<round>.*)\))", re.DOTALL)
_TOTAL = re.compile(r"\s*((grand )?totals?|sum|average|mean)\W*", re.IGNORECASE)
_PLAIN = re.compile(r"[-+0-9.eE\n]*")


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    name: str
    unit: str | None
    cells: list[str]

    @cached_property
    def filled(self) -> Any:
        return np.fromiter(map(bool, self.cells), dtype=bool, count=len(self.cells))


class Table:
    """`decimal` is the decimal mark, where the user has stated it."""

    def __init__(self, grid: Grid, decimal: str | None = None) -> None:
        self.origin = grid.origin
        self._lines = grid.lines[1:]
        self._delimiter = grid.delimiter
        self._decimal = decimal
        self.columns = self._columns(grid.rows[0], grid.rows[1:])
        if _TOTAL.fullmatch(label := next(filter(str.strip, grid.rows[-1]))):
            warn(
                f"{self.origin}, row {self._lines[-1]}: '{label.strip()}' is read like any other "
                "row. If it sums up the others, remove it."
            )

    @classmethod
    def from_frame(cls, frame: Any, key: str) -> "Table":
        """A pandas DataFrame, whose `key` may be its index."""
        if key not in (fold(str(name)) for name in frame.columns):
            frame = frame.reset_index()
        columns = [
            ["" if gap else _frame_text(value) for value, gap in zip(c, c.isna(), strict=True)]
            for _, c in frame.items()
        ]
        rows = [[str(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
        return cls(from_rows("the sites DataFrame", rows, list(range(len(rows))), ",", key))

    def __len__(self) -> int:
        return len(self._lines)

    def place(self, row: int, column: Column | None = None) -> str:
        at = f"{self.origin}, row {self._lines[row]}"
        if (names := self.find("site")) and names is not column and names.cells[row]:
            at += f" (site '{names.cells[row]}')"
        return f"{at}, column '{column.header}'" if column else at

    def line(self, row: int) -> int:
        return self._lines[row]

    def find(self, name: str) -> Column | None:
        """The column of this name, whatever its letter case, spacing or unit."""
        for found in (
            [c for c in self.columns if name in (c.name, c.header)],
            [c for c in self.columns if fold(name) in (fold(c.name), fold(c.header))],
        ):
            if len(found) > 1:
                both = " and ".join(f"'{column.header}'" for column in found)
                raise StudyError(f"{self.origin}: columns {both} have one name. Rename one.")
            if found:
                return found[0]
        return None

    def column(self, name: str, wanted_by: str) -> Column:
        if column := self.find(name):
            return column
        hint = suggest(name, (column.name for column in self.columns))
        raise StudyError(f"{wanted_by}: {self.origin} has no column '{name}'. {hint}")

    def numbers(
        self, column: Column, unit: str, rows: Indices | None = None, difference: bool = False
    ) -> Array:
        """The column, or some rows of it, in `unit`. An empty cell is NaN."""
        rows = np.arange(len(self)) if rows is None else rows
        cells = [column.cells[row] for row in rows.tolist()]
        written = unit if column.unit is None else column.unit
        try:
            units.conversion(written, unit, difference)
        except units.UnitError as error:
            raise StudyError(f"{self.origin}, column '{column.header}': {error}") from None
        if (values := self._plain_numbers(cells)) is not None:
            return units.convert(values, written, unit, difference)

        parsed = {cell: numerals.parse(cell) for cell in set(column.cells)}
        proven = numerals.proven_marks(n for c, n in parsed.items() if not isinstance(c, Exact))
        known = {"": math.nan}
        for row, cell in zip(rows.tolist(), cells, strict=True):
            if cell not in known:
                try:
                    value, own = self._read(cell, parsed[cell], proven, written)
                    known[cell] = units.convert(value, own, unit, difference)
                except ValueError as error:
                    raise StudyError(f"{self.place(row, column)}: {error}") from None
        return np.array([known[cell] for cell in cells])

    def _plain_numbers(self, cells: list[str]) -> Array | None:
        """The quick way, for cells that need no interpretation."""
        text = "\n".join(cells)
        point_is_sure = "." not in text or (self._delimiter == "," and self._decimal is None)
        if not (point_is_sure or self._decimal == ".") or not _PLAIN.fullmatch(text):
            return None
        if re.search(r"^-?[1-9]\d{0,2}\.\d{3}$", text, re.MULTILINE) and self._marks == {","}:
            return None
        try:
            values = np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    def _read(
        self, cell: str, numeral: numerals.Numeral | None, proven: set[str], unit: str
    ) -> tuple[float, str]:
        if numeral is None:
            raise ValueError(f"'{cell[:60]}' is not a number. Correct it, or leave the cell empty.")
        value = numeral.value("." if isinstance(cell, Exact) else self._mark(cell, numeral, proven))
        if not math.isfinite(value):
            raise ValueError(f"'{cell}' is too large. Correct it.")
        if numeral.dollar:
            return value, units.with_dollar(numeral.unit, unit)
        return value, numeral.unit or unit

    def _mark(self, cell: str, numeral: numerals.Numeral, proven: set[str]) -> str:
        if self._decimal:
            if self._decimal not in numeral.marks:
                raise ValueError(
                    f"'{cell}' does not fit decimal = \"{self._decimal}\". Correct it."
                )
            return self._decimal
        if not numeral.ambiguous:
            return numeral.marks[0]
        for marks in (proven, self._marks):
            if len(marks) == 1:
                return next(iter(marks))
        english = self._delimiter == "," or numeral.dollar
        if not proven and (english or ("." in cell and self._delimiter not in (";", WORKBOOK))):
            return "."
        raise ValueError(
            f"'{cell}' could be {numeral.value('.'):g} or {numeral.value(','):g}. State the "
            'decimal mark beside the file\'s name: { file = "...", decimal = "," } or ".".'
        )

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the columns of numbers prove to be in use."""
        marks: set[str] = set()
        for column in self.columns:
            cells = {cell for cell in column.cells[:2000] if cell and not isinstance(cell, Exact)}
            parsed = [numerals.parse(cell) for cell in cells]
            if fold(column.name) != "site" and all(parsed):
                marks |= numerals.proven_marks(parsed)
        return marks

    def _columns(self, headers: list[str], rows: list[list[str]]) -> list[Column]:
        if not rows:
            raise StudyError(f"{self.origin}: there are no rows below the header. Add some.")
        headers = [header.strip() for header in headers]
        unnamed = [i for i, header in enumerate(headers) if not header]
        for line, row in zip(self._lines, rows, strict=True):
            extra = row[len(headers) :] + [row[i] for i in unnamed if 0 < i < len(row)]
            if extra and (stray := "".join(extra).strip()):
                raise StudyError(
                    f"{self.origin}, row {line}: '{stray[:40]}' has no header above it. Add one, "
                    "or put quotes round a cell that holds a comma."
                )
            row.extend([""] * (len(headers) - len(row)))
        for header, count in Counter(map(fold, filter(None, headers))).items():
            if count > 1 and len({h for h in headers if fold(h) == header}) < count:
                raise StudyError(f"{self.origin}: two columns are headed '{header}'. Rename one.")
        columns = []
        for header, cells in zip(headers, zip(*rows, strict=False), strict=False):
            if header:
                match = _HEADER.fullmatch(header) if len(header) < 500 else None
                name = match["name"] if match else header
                unit = (match["square"] or match["round"] or "").strip() if match else None
                texts = [cell if isinstance(cell, Exact) else cell.strip() for cell in cells]
                columns.append(Column(header, name, unit, texts))
        return columns


def _frame_text(value: Any) -> str:
    numeric = isinstance(value, float | np.floating) and math.isfinite(value)
    return exact_text(float(value)) if numeric else str(value)
