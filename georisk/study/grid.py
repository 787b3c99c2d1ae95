"""Reads a CSV file or a worksheet as rows of text, however it was saved."""

import csv
import io
import re
import statistics
import warnings
import zipfile
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from georisk._errors import StudyError, suggest, warn
from georisk.study import limits
from georisk.study.text import decode

WORKBOOK = "workbook"
_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[-+$\s]*\d[\d.,\s]*%?")
_GAP = re.compile(r"\s*(n/?a|nan|inf|none|null|-+|\?|#.*)\s*", re.IGNORECASE)
_HEAD = 60  # rows in which the header must start


@dataclass(frozen=True)
class Grid:
    """The rows from the header on, with their line numbers. Blank rows are gone."""

    origin: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str


def fold(name: str) -> str:
    """A name without the letter case and spacing that people vary."""
    return re.sub(r"[\s_\-]+", "_", name.strip().casefold())


def read_grid(
    data: bytes, path: Path, key: str | None, sheet: str | None, encoding: str | None
) -> Grid:
    """`key` is a column that the header should have, which tells it from a title above it."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError(f"{path}: this is an old or locked Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        origin, rows = _worksheet(data, path, key, sheet)
        lines, delimiter = list(range(1, len(rows) + 1)), WORKBOOK
    elif sheet is not None:
        raise StudyError(f"{path}: only a workbook has sheets. Remove sheet = '{sheet}'.")
    else:
        origin = str(path)
        rows, lines, delimiter = _delimited(decode(data, path, encoding), path, key)
    return from_rows(origin, rows, lines, delimiter, key)


def from_rows(
    origin: str, rows: list[list[str]], lines: list[int], delimiter: str, key: str | None
) -> Grid:
    kept = [i for i, row in enumerate(rows) if "".join(row).strip()]
    if not kept:
        raise StudyError(f"{origin}: the table is empty. Give it a header and at least one row.")
    start = _header_row([rows[i] for i in kept[:_HEAD]], key)
    for i in (i for i in kept[:start] if _filled(rows[i]) >= _filled(rows[kept[start]])):
        warn(f"{origin}, row {lines[i]}: '{', '.join(rows[i])[:60]}' was taken for a title.")
    if len(rows[kept[start]]) > limits.COLUMNS:
        raise StudyError(f"{origin}: it has more than {limits.COLUMNS:,} columns. Remove some.")
    return Grid(
        origin, [rows[i] for i in kept[start:]], [lines[i] for i in kept[start:]], delimiter
    )


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _header_row(rows: list[list[str]], key: str | None) -> int:
    if found := _rows_with(key, rows):
        return next((i for i in found[:2] if _filled(rows[i]) > 1), found[0])
    # Otherwise it is the first row of text that is as wide as the rows with numbers.
    numeric = [any(map(_NUMBER.fullmatch, row)) for row in rows]
    widths = [_filled(row) for row, has in zip(rows, numeric, strict=True) if has]
    width = statistics.mode(widths or map(_filled, rows))
    texts = [i for i, row in enumerate(rows) if not numeric[i] and _filled(row) >= width]
    if width == 1 and widths:  # width cannot tell a title from the header, so position must
        above = [i for i in texts if i < numeric.index(True) and not _GAP.fullmatch(rows[i][0])]
        return above[-1] if above else 0
    return texts[0] if texts and not any(numeric[1 : texts[0]]) else 0


def _rows_with(key: str | None, rows: list[list[str]]) -> list[int]:
    return [i for i, row in enumerate(rows) if key and _bare(key) in map(_bare, row)]


def _bare(header: str) -> str:
    return fold(re.sub(r"[\[(].*", "", header, flags=re.DOTALL))


def _delimited(text: str, path: Path, key: str | None) -> tuple[list[list[str]], list[int], str]:
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, flags=re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(text, d, key))
    rows, lines, line = [], [], 1
    try:
        reader = _reader(text, delimiter)
        for row in reader:
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
            if len(rows) > 2 * limits.SITES:
                raise StudyError(f"{path}: it has more than {limits.SITES:,} rows. Split it.")
    except (csv.Error, ValueError) as error:
        if isinstance(error, StudyError):
            raise
        raise StudyError(f"{path}, line {line}: {error}. Check that its quotes pair up.") from None
    return rows, lines, delimiter


def _reader(text: str, delimiter: str) -> Any:
    # Strict, so that an unclosed quote cannot swallow the rows below; spaces after one are fine.
    padded = re.compile(rf'(?<=") +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = io.StringIO(padded.sub("", text) if '" ' in text else text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _fit(text: str, delimiter: str, key: str | None) -> tuple[bool, int, int]:
    """Whether a delimiter reveals `key`, the columns that it gives, and the rows that agree."""
    rows: list[list[str]] = []
    try:
        for row in islice(_reader(text[:200_000], delimiter), _HEAD):
            rows += [row] if _filled(row) else []
    except csv.Error:
        pass
    if not rows:
        return False, 0, 0
    start = _header_row(rows, key)
    agreeing = sum(len(row) == len(rows[start]) for row in rows[start:])
    return bool(_rows_with(key, rows)), _filled(rows[start]), agreeing


def _worksheet(
    data: bytes, path: Path, key: str | None, sheet: str | None
) -> tuple[str, list[list[str]]]:
    import openpyxl

    try:
        if sum(f.file_size for f in zipfile.ZipFile(io.BytesIO(data)).filelist) > 2e9:
            raise StudyError(f"{path}: this workbook unpacks to over 2 GB. Save the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            name = _choose_sheet(values, path, key, sheet)
            origin = f"{path}, sheet '{name}'"
            return origin, _cells(values[name], formulas[name], origin)
    except StudyError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zip or XML
        raise StudyError(f"{path}: not a readable workbook ({error}). Save it as .xlsx.") from None


def _choose_sheet(book: Any, path: Path, key: str | None, sheet: str | None) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is not None:
        for name in names:
            if fold(name) == fold(sheet):
                return name
        raise StudyError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, names)}")
    usable = []
    for name in names:
        book[name].reset_dimensions()
        head = [[_text(cell) for cell in row] for row in islice(book[name].rows, _HEAD)]
        if _rows_with(key, head) if key else any(map(_filled, head)):
            usable.append(name)
    if len(usable) > 1:
        raise StudyError(
            f"{path}: more than one sheet could be the table: {', '.join(usable)}. Choose one "
            f'with sheet = "{usable[0]}", as in {{ file = "{path.name}", sheet = "{usable[0]}" }}.'
        )
    if usable and len(names) > 1:
        warn(f"{path}: of its {len(names)} sheets, '{usable[0]}' was read. Set sheet to choose.")
    return (usable or names)[0]


def _cells(values: Any, formulas: Any, origin: str) -> list[list[str]]:
    rows: list[list[str]] = []
    for page in (values, formulas):
        page.reset_dimensions()  # some programs record a wrong size
    for cached, typed in zip(values.rows, formulas.rows, strict=True):
        for cell, source in zip(cached, typed, strict=True):
            if cell.value is None and source.data_type == "f" and cell.data_type != "str":
                raise StudyError(
                    f"{origin}, cell {source.coordinate}: its formula has no saved result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        rows.append([_text(cell) for cell in cached])
        if len(rows) > limits.SITES + _HEAD:
            raise StudyError(f"{origin}: it has more than {limits.SITES:,} rows. Split it.")
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    shape = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in shape:
        return Exact(f"{value * 100:.15g}%")
    if re.fullmatch("00+", shape) and value == int(value):
        return str(int(value)).zfill(len(shape))
    return exact_text(value)


class Exact(str):
    """The text of a value that was stored as a number, so that its point is a decimal point."""


def exact_text(number: float) -> str:
    return Exact(str(int(number)) if abs(number) < 1e15 and number == int(number) else number)
