"""The errors that users see."""

from collections.abc import Iterable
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
