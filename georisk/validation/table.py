"""All published comparisons, as the table that `georisk validate` prints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module

from georisk._errors import collecting_warnings
from georisk.validation.comparison import Comparison, Gap

SOURCES = ("he_2015", "beckers_2013", "reber_2013", "weissbrod_1979", "sapre_1974")
_HEADERS = ("Table", "Case", "Unit", "Published", "Ours", "Difference", "Tolerance", "Result")
_KEY = (
    '"set a constant" marks a figure that an inferred constant was worked back from, so that '
    'agreement with it proves little. "not reproduced" claims no tolerance, and its note says why.'
)


@dataclass(frozen=True)
class Section:
    source: str
    comparisons: list[Comparison]
    gaps: list[Gap]


def sections() -> list[Section]:
    modules = [import_module(f"georisk.validation.{name}") for name in SOURCES]
    with collecting_warnings():
        comparisons = [row for module in modules for row in module.comparisons()]
    gaps = [gap for module in modules for gap in module.GAPS]
    sources = dict.fromkeys([*(row.source for row in comparisons), *(gap.source for gap in gaps)])
    return [
        Section(s, [c for c in comparisons if c.source == s], [g for g in gaps if g.source == s])
        for s in sources
    ]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _cells(row: Comparison, notes: list[str]) -> tuple[str, ...]:
    change, tolerance = row.ours - row.published, row.tolerance
    as_share = row.published != 0 and (tolerance is None or tolerance != row.absolute)
    difference = f"{change / abs(row.published):+z.1%}" if as_share else f"{round(change, 9):+z.3g}"
    allowed = (
        ""
        if tolerance is None
        else f"{100 * (row.relative or 0):g}%"
        if as_share
        else f"{tolerance:g}"
    )
    result = "not reproduced" if tolerance is None else "MISSED" if row.missed else "ok"
    result += ", set a constant" * row.calibrated
    result += f" ({notes.index(row.note) + 1})" if row.note else ""
    numbers = (_number(row.published), _number(row.ours), difference, allowed)
    return (row.table, row.case, row.unit, *numbers, result)


def _parts(section: Section) -> tuple[list[tuple[str, ...]], list[str]]:
    """A section's rows, and the lines that follow them."""
    notes = list(dict.fromkeys(row.note for row in section.comparisons if row.note))
    after = [f"({number}) {note}" for number, note in enumerate(notes, start=1)]
    after += [f"Cannot be reproduced: {gap.table}. {gap.why}" for gap in section.gaps]
    return [_cells(row, notes) for row in section.comparisons], after


def _tally(found: Sequence[Section]) -> str:
    rows = [row for section in found for row in section.comparisons]
    claimed = [row for row in rows if row.tolerance is not None]
    missed = sum(row.missed for row in rows)
    return (
        f"{len(rows)} published figures: {len(claimed) - missed} within tolerance "
        f"({sum(row.calibrated for row in claimed)} of which set a constant), {missed} outside it, "
        f"and {len(rows) - len(claimed)} not reproduced."
    )


def _aligned(rows: list[tuple[str, ...]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            c.rjust(w) if 3 <= i <= 6 else c.ljust(w)
            for i, (c, w) in enumerate(zip(row, widths, strict=True))
        )
        yield "  ".join(cells).rstrip()


def as_text(found: Sequence[Section]) -> str:
    lines = []
    for section in found:
        rows, after = _parts(section)
        lines += [section.source, "", *_aligned([_HEADERS, *rows]), "", *after, ""]
    return "\n".join([*lines, _KEY, _tally(found), ""])


def as_markdown(found: Sequence[Section]) -> str:
    lines = [
        "# Validation",
        "",
        f"This page is the output of `georisk validate --markdown`. {_tally(found)}",
        "",
        _KEY,
    ]
    for section in found:
        rows, after = _parts(section)
        rule = ("---",) * 3 + ("--:",) * 4 + ("---",)
        lines += ["", f"## {section.source}", ""]
        lines += ["| " + " | ".join(row) + " |" for row in (_HEADERS, rule, *rows)]
        lines += ["", *(f"- {line}" for line in after)] if after else []
    return "\n".join([*lines, ""])
