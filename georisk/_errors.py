"""The errors that users see."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class StudyError(ValueError):
    """Bad input. The message names the file, the place in it, and the fix."""


class RunError(RuntimeError):
    """A valid study could not be run or saved: no cluster, a full disk, a folder in use."""


class StudyWarning(UserWarning):
    """Input that is legal but probably not what was meant."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists them."""
    by_folded = {option.casefold(): option for option in known}
    if close := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6):
        return f"Did you mean '{by_folded[close[0]]}'?"
    options = list(by_folded.values())
    if not options:
        return "There are none to choose from."
    return f"Choose from: {', '.join(options[:30])}{', ...' if len(options) > 30 else ''}."


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Tell the user of something doubtful, once if warnings are being collected."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, StudyWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather what `warn` is told, so that it can be stored with the results."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
