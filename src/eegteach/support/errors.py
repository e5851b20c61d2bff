"""The one kind of error that users see without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from textwrap import shorten


class UserError(Exception):
    """A problem that the user can put right. The message names the file or key, and the fix."""


def refuse(problems: Iterable[str]) -> None:
    """Raise all problems at once, so that nobody has to fix them one run at a time."""
    found = list(dict.fromkeys(problems))
    if len(found) == 1:
        raise UserError(found[0])
    if found:
        raise UserError("\n  - ".join([f"{len(found)} problems:", *found]))


def suggestion(word: str, choices: Iterable[str]) -> str:
    options = sorted(choices)
    lowered = {option.lower(): option for option in options}
    if nearest := get_close_matches(word.lower(), lowered, n=1):
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(options)}." if options else "None is defined."


@contextmanager
def reading(path: Path, what: str, fix: str) -> Iterator[None]:
    """Name the file when a third-party reader fails; such readers raise every kind of error."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        reason = shorten(str(error) or type(error).__name__, 200, placeholder="…")
        raise UserError(f"{path} cannot be read as {what} ({reason}). {fix}") from error
