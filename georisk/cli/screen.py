"""Writes to the terminal. Users' text is never read as markup or as a control code."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from georisk._errors import collecting_warnings

if TYPE_CHECKING:
    from rich.console import Console


def inert(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: ascii(m[0])[1:-1], text)


def say(text: str = "") -> None:
    print(inert(text))


def complain(kind: str, message: str) -> None:
    print(f"{kind}: {inert(message)}", file=sys.stderr)


@contextmanager
def warnings_shown() -> Iterator[None]:
    with collecting_warnings() as warnings:
        try:
            yield
        finally:
            for message in warnings:
                complain("warning", message)


def console() -> "Console":
    from rich.console import Console

    # A pipe has no width, and wrapped lines would be hard to search.
    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120
    )


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[str] = ()
) -> None:
    """`numbers` are the headers of the columns to align right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        whole = index == 0 or header in numbers
        grid.add_column(
            Text(header),
            justify="right" if header in numbers else "left",
            no_wrap=whole,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(inert(_cell(value))) for value in row))
    console().print(grid)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if value != value else f"{value:,.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar for each stage on a terminal; in a log, a line as each stage starts."""
    from rich.console import Console
    from rich.progress import Progress, TaskID

    errors = Console(stderr=True)
    stages: dict[str, TaskID] = {}
    with Progress(
        console=errors, transient=True, disable=not errors.is_terminal, refresh_per_second=4
    ) as bars:

        def update(stage: str, share: float) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(inert(stage).replace("[", "("), total=1)
                if not errors.is_terminal:
                    print(f"{inert(stage)} ...", file=sys.stderr, flush=True)
            bars.update(stages[stage], completed=share)

        yield update
